package sharkfs.sys;

import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.util.Objects;

/**
 * SHA-256, HMAC-SHA256, AES-256 and LZ4, for the one thread that has borrowed them. They run in the
 * system's libraries if those are loaded, and otherwise in Java, with the same results.
 *
 * <p>Bytes are given as a buffer, an index and a length, which must lie below the buffer's limit.
 * Positions are neither used nor changed. Direct buffers are used where they are, and others are
 * copied. A cipher may write to the very range that it reads; no other ranges may overlap.
 */
public abstract sealed class Primitives implements AutoCloseable
    permits JavaPrimitives, NativePrimitives {
  public static final int DIGEST_BYTES = 32;
  public static final int KEY_BYTES = 32;
  public static final int COUNTER_BYTES = 16;
  public static final int NONCE_BYTES = 12;
  public static final int TAG_BYTES = 16;

  /** Holds the largest chunk, sealed. */
  public static final int SCRATCH_BYTES = 65 << 10;

  private final ByteBuffer scratch;

  Primitives(ByteBuffer scratch) {
    this.scratch = scratch;
  }

  /** Cheap enough to do for each chunk. */
  public static Primitives borrow() {
    return PrimitivesPool.SHARED.take();
  }

  /** Gives them back, after which the caller must not use them. */
  @Override
  public final void close() {
    PrimitivesPool.SHARED.give(this);
  }

  /** A buffer that is the borrower's to use, of the kind that these work on fastest. */
  public final ByteBuffer scratch() {
    return scratch.clear();
  }

  public final void sha256(ByteBuffer in, int at, int length, byte[] digest) {
    checkInput(in, at, length);
    checkLength("digest", digest, DIGEST_BYTES);
    doSha256(in, at, length, digest);
  }

  public final void hmac(byte[] key, ByteBuffer in, int at, int length, byte[] digest) {
    if (key.length == 0) {
      throw new IllegalArgumentException("the key is empty");
    }
    checkInput(in, at, length);
    checkLength("digest", digest, DIGEST_BYTES);
    doHmac(key, in, at, length, digest);
  }

  /** Encrypts or decrypts, which is the same. */
  public final void ctr(
      byte[] key, byte[] counter, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    checkLength("key", key, KEY_BYTES);
    checkLength("counter", counter, COUNTER_BYTES);
    checkInput(in, at, length);
    checkOutput(out, outAt, length);
    doCtr(key, counter, in, at, length, out, outAt);
  }

  /** Writes the ciphertext and then the tag. A nonce must never be used twice with one key. */
  public final void sealGcm(
      byte[] key, byte[] nonce, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    checkLength("key", key, KEY_BYTES);
    checkLength("nonce", nonce, NONCE_BYTES);
    checkInput(in, at, length);
    checkOutput(out, outAt, length + TAG_BYTES);
    doSealGcm(key, nonce, in, at, length, out, outAt);
  }

  /**
   * Returns whether the tag is right. If not, the output is not to be used.
   *
   * @param length includes the tag
   */
  public final boolean openGcm(
      byte[] key, byte[] nonce, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    checkLength("key", key, KEY_BYTES);
    checkLength("nonce", nonce, NONCE_BYTES);
    checkInput(in, at, length);
    if (length < TAG_BYTES) {
      return false;
    }
    checkOutput(out, outAt, length - TAG_BYTES);
    return doOpenGcm(key, nonce, in, at, length, out, outAt);
  }

  /**
   * Versions of LZ4 may compress the same bytes differently, and each reads what the others wrote.
   *
   * @return the length of the block, or -1 if it needs more than {@code room}
   */
  public final int compress(
      ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room) {
    checkInput(in, at, length);
    checkOutput(out, outAt, room);
    return doCompress(in, at, length, out, outAt, room);
  }

  /**
   * Safe with any input.
   *
   * @return the length written, or -1 if the block is malformed or needs more than {@code room}
   */
  public final int decompress(
      ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room) {
    checkInput(in, at, length);
    checkOutput(out, outAt, room);
    return length == 0 ? -1 : doDecompress(in, at, length, out, outAt, room);
  }

  abstract void doSha256(ByteBuffer in, int at, int length, byte[] digest);

  abstract void doHmac(byte[] key, ByteBuffer in, int at, int length, byte[] digest);

  abstract void doCtr(
      byte[] key, byte[] counter, ByteBuffer in, int at, int length, ByteBuffer out, int outAt);

  abstract void doSealGcm(
      byte[] key, byte[] nonce, ByteBuffer in, int at, int length, ByteBuffer out, int outAt);

  abstract boolean doOpenGcm(
      byte[] key, byte[] nonce, ByteBuffer in, int at, int length, ByteBuffer out, int outAt);

  abstract int doCompress(ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room);

  abstract int doDecompress(ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room);

  private static void checkInput(ByteBuffer buffer, int at, int length) {
    Objects.checkFromIndexSize(at, length, buffer.limit());
  }

  private static void checkOutput(ByteBuffer buffer, int at, int length) {
    Objects.checkFromIndexSize(at, length, buffer.limit());
    if (buffer.isReadOnly()) {
      throw new ReadOnlyBufferException();
    }
  }

  private static void checkLength(String name, byte[] bytes, int expected) {
    if (bytes.length != expected) {
      throw new IllegalArgumentException(
          "a " + name + " has " + expected + " bytes, not " + bytes.length);
    }
  }
}
