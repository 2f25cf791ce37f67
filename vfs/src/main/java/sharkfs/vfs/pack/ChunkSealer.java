package sharkfs.vfs.pack;

import static sharkfs.sys.Primitives.NONCE_BYTES;
import static sharkfs.sys.Primitives.TAG_BYTES;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.Arrays;
import sharkfs.chunker.Hmac;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.sys.Primitives;
import sharkfs.vfs.codec.FormatException;

/**
 * Compresses and encrypts chunks one by one. Each has a key of its own, derived from the volume's
 * and from its name, so a sealed chunk can move between packs but cannot pose as another.
 *
 * <p>Buffers are used as {@link Primitives} uses them: by index, whatever their positions.
 */
public final class ChunkSealer {
  static final int OVERHEAD = NONCE_BYTES + 1 + TAG_BYTES;

  private static final byte PLAIN = 0;
  private static final byte LZ4 = 1;
  private static final String CHANGED = "its bytes have been changed";
  private static final SecureRandom RANDOM = new SecureRandom();
  private static final ThreadLocal<CipherInputs> INPUTS =
      ThreadLocal.withInitial(CipherInputs::new);

  /** A thread's arrays, so that a chunk needs none of its own. */
  private static final class CipherInputs {
    final ByteBuffer name = ByteBuffer.allocate(Token.BYTES);
    final byte[] key = new byte[Primitives.KEY_BYTES];
    final byte[] nonce = new byte[NONCE_BYTES];

    /** GCM encrypts as CTR does, from its nonce followed by a count of 2. */
    final byte[] counter =
        ByteBuffer.allocate(Primitives.COUNTER_BYTES).putInt(NONCE_BYTES, 2).array();
  }

  private final Hmac keys;

  public ChunkSealer(byte[] volumeKey) {
    keys = new Hmac(volumeKey);
  }

  public byte[] seal(byte[] name, byte[] chunk) {
    ByteBuffer sealed = ByteBuffer.allocate(chunk.length + OVERHEAD);
    int length =
        seal(ByteBuffer.wrap(name), ByteBuffer.wrap(chunk), 0, chunk.length, true, sealed, 0);
    return length == sealed.capacity() ? sealed.array() : Arrays.copyOf(sealed.array(), length);
  }

  /**
   * Seals a chunk into {@code out}, which needs room for {@link #OVERHEAD} more than its length.
   *
   * @param compress whether to try compression, which is kept if it saves a sixteenth
   * @return the sealed length
   */
  int seal(
      Token token, ByteBuffer in, int at, int length, boolean compress, ByteBuffer out, int outAt) {
    return seal(nameOf(token), in, at, length, compress, out, outAt);
  }

  private int seal(
      ByteBuffer name,
      ByteBuffer in,
      int at,
      int length,
      boolean compress,
      ByteBuffer out,
      int outAt) {
    int body = outAt + NONCE_BYTES;
    try (Primitives primitives = Primitives.borrow()) {
      int room = length - length / 16 - 1;
      int stored =
          compress && room > 0 ? primitives.compress(in, at, length, out, body + 1, room) : -1;
      out.put(body, stored < 0 ? PLAIN : LZ4);
      if (stored < 0) {
        stored = length;
        out.put(body + 1, in, at, length);
      }
      CipherInputs inputs = deriveKey(primitives, name);
      RANDOM.nextBytes(inputs.nonce);
      out.put(outAt, inputs.nonce);
      primitives.sealGcm(inputs.key, inputs.nonce, out, body, 1 + stored, out, body);
      return OVERHEAD + stored;
    }
  }

  /** Opens the sealed bytes in a range of {@code source}; they hold at most {@code maxLength}. */
  public byte[] open(byte[] name, byte[] source, int from, int to, int maxLength)
      throws IOException {
    int length = bodyLength(to - from);
    try (Primitives primitives = Primitives.borrow()) {
      ByteBuffer body =
          length <= Primitives.SCRATCH_BYTES ? primitives.scratch() : ByteBuffer.allocate(length);
      CipherInputs inputs = deriveKey(primitives, ByteBuffer.wrap(name));
      ByteBuffer in = ByteBuffer.wrap(source).get(from, inputs.nonce);
      if (!primitives.openGcm(
          inputs.key, inputs.nonce, in, from + NONCE_BYTES, length + TAG_BYTES, body, 0)) {
        throw new IOException(CHANGED);
      }
      if (body.get(0) != PLAIN && body.get(0) != LZ4) {
        throw new FormatException("a chunk is compressed in an unknown way; upgrade Shark");
      }
      byte[] chunk = new byte[body.get(0) == PLAIN ? length - 1 : maxLength];
      int written = expand(primitives, body, length, ByteBuffer.wrap(chunk), 0, chunk.length);
      if (written < 0) {
        throw new IOException(CHANGED);
      }
      return written == chunk.length ? chunk : Arrays.copyOf(chunk, written);
    }
  }

  /**
   * Opens a chunk and checks it against its token, which makes checking the tag needless. So this
   * vouches for the chunk, but not for its sealed bytes.
   *
   * @throws IOException if it is not that chunk. The range of {@code out} is then not to be used.
   */
  public void open(
      ChunkRef ref, Tokenizer tokenizer, ByteBuffer in, int at, ByteBuffer out, int outAt)
      throws IOException {
    int length = bodyLength(ref.sealedLength());
    if (length > 1 + Rabin.MAX_CHUNK) {
      throw new FormatException("a sealed chunk is too long");
    }
    int written;
    try (Primitives primitives = Primitives.borrow()) {
      ByteBuffer body = primitives.scratch();
      CipherInputs inputs = deriveKey(primitives, nameOf(ref.token()));
      in.get(at, inputs.counter, 0, NONCE_BYTES);
      primitives.ctr(inputs.key, inputs.counter, in, at + NONCE_BYTES, length, body, 0);
      written = expand(primitives, body, length, out, outAt, ref.length());
    }
    if (written != ref.length() || !tokenizer.matches(ref.token(), out, outAt, written)) {
      throw new IOException(CHANGED);
    }
  }

  /** Returns the length of the chunk in a decrypted body, or -1 if it holds none that fits. */
  private static int expand(
      Primitives primitives, ByteBuffer body, int length, ByteBuffer out, int outAt, int room) {
    if (body.get(0) == LZ4) {
      return primitives.decompress(body, 1, length - 1, out, outAt, room);
    }
    if (body.get(0) != PLAIN || length - 1 > room) {
      return -1;
    }
    out.put(outAt, body, 1, length - 1);
    return length - 1;
  }

  private static int bodyLength(int sealedLength) throws FormatException {
    if (sealedLength < OVERHEAD) {
      throw new FormatException("a sealed chunk is cut short");
    }
    return sealedLength - NONCE_BYTES - TAG_BYTES;
  }

  private static ByteBuffer nameOf(Token token) {
    ByteBuffer name = INPUTS.get().name.clear();
    token.write(name);
    return name;
  }

  private CipherInputs deriveKey(Primitives primitives, ByteBuffer name) {
    CipherInputs inputs = INPUTS.get();
    keys.compute(primitives, name, 0, name.limit(), inputs.key);
    return inputs;
  }
}
