package sharkfs.sys;

import com.kenai.jffi.MemoryIO;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * libcrypto and liblz4. Every range has been checked by {@link Primitives}. Its memory is never
 * freed, so an instance is to be kept and used again.
 */
@SuppressWarnings("ReachabilityFenceUsage") // No call into C ends in an exception.
final class NativePrimitives extends Primitives {
  private static final int GCM_GET_TAG = 0x10;
  private static final int GCM_SET_TAG = 0x11;
  private static final int SHA_BLOCK = 64;

  // Places in the state. A SHA256_CTX has 112 bytes, and the digest follows the outer pad so that
  // HMAC hashes both in one call.
  private static final int SHA_CONTEXT = 0;
  private static final int INNER_PAD = 256;
  private static final int OUTER_PAD = INNER_PAD + SHA_BLOCK;
  private static final int DIGEST = OUTER_PAD + SHA_BLOCK;
  private static final int KEY = DIGEST + DIGEST_BYTES;
  private static final int IV = KEY + KEY_BYTES;
  private static final int TAG = IV + COUNTER_BYTES;
  private static final int WRITTEN = TAG + TAG_BYTES;
  private static final int STATE_BYTES = WRITTEN + Integer.BYTES;

  private static final MemoryIO MEMORY = MemoryIO.getInstance();
  private static final byte[] ZEROS = new byte[SHA_BLOCK];

  private final LibCrypto crypto;
  private final @Nullable LibLz4 lz4;
  private final ByteBuffer state = map(STATE_BYTES);
  private final long base = MEMORY.getDirectBufferAddress(state);

  // For the copies of bytes that are on the heap.
  private final ByteBuffer input = map(SCRATCH_BYTES);
  private final ByteBuffer output = map(SCRATCH_BYTES);

  private final long ctr;
  private final long gcm;
  private @Nullable JavaPrimitives java;

  NativePrimitives(LibCrypto crypto, @Nullable LibLz4 lz4) {
    super(map(SCRATCH_BYTES));
    this.crypto = crypto;
    this.lz4 = lz4;
    ctr = newContext(crypto, crypto.EVP_aes_256_ctr());
    gcm = newContext(crypto, crypto.EVP_aes_256_gcm());
  }

  @Override
  void doSha256(ByteBuffer in, int at, int length, byte[] digest) {
    hash(0, in, at, length);
    state.get(DIGEST, digest);
  }

  @Override
  void doHmac(byte[] key, ByteBuffer in, int at, int length, byte[] digest) {
    if (key.length > SHA_BLOCK) {
      java().doHmac(key, in, at, length, digest);
      return;
    }
    state.put(INNER_PAD, ZEROS).put(INNER_PAD, key);
    for (int i = 0; i < SHA_BLOCK; i += Long.BYTES) {
      long word = state.getLong(INNER_PAD + i);
      state.putLong(INNER_PAD + i, word ^ 0x3636363636363636L);
      state.putLong(OUTER_PAD + i, word ^ 0x5c5c5c5c5c5c5c5cL);
    }
    hash(SHA_BLOCK, in, at, length);
    hash(0, state, OUTER_PAD, SHA_BLOCK + DIGEST_BYTES);
    state.get(DIGEST, digest);
  }

  @Override
  void doCtr(
      byte[] key, byte[] counter, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    state.put(KEY, key).put(IV, counter);
    check(crypto.EVP_EncryptInit_ex(ctr, 0, 0, base + KEY, base + IV));
    update(ctr, in, at, length, out, outAt);
  }

  @Override
  void doSealGcm(
      byte[] key, byte[] nonce, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    state.put(KEY, key).put(IV, nonce);
    check(crypto.EVP_EncryptInit_ex(gcm, 0, 0, base + KEY, base + IV));
    update(gcm, in, at, length, out, outAt);
    check(finishGcm());
    check(crypto.EVP_CIPHER_CTX_ctrl(gcm, GCM_GET_TAG, TAG_BYTES, base + TAG));
    out.put(outAt + length, state, TAG, TAG_BYTES);
  }

  @Override
  boolean doOpenGcm(
      byte[] key, byte[] nonce, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    int plain = length - TAG_BYTES;
    state.put(KEY, key).put(IV, nonce).put(TAG, in, at + plain, TAG_BYTES);
    check(crypto.EVP_DecryptInit_ex(gcm, 0, 0, base + KEY, base + IV));
    update(gcm, in, at, plain, out, outAt);
    check(crypto.EVP_CIPHER_CTX_ctrl(gcm, GCM_SET_TAG, TAG_BYTES, base + TAG));
    return finishGcm() == 1;
  }

  @Override
  int doCompress(ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room) {
    if (lz4 == null || !reaches(in, length) || !reaches(out, room)) {
      return java().doCompress(in, at, length, out, outAt, room);
    }
    int written = lz4.LZ4_compress_default(read(in, at, length), target(out, outAt), length, room);
    deliver(in, out, outAt, written);
    return written > 0 ? written : -1;
  }

  @Override
  int doDecompress(ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room) {
    if (lz4 == null || !reaches(in, length) || !reaches(out, room)) {
      return java().doDecompress(in, at, length, out, outAt, room);
    }
    int written = lz4.LZ4_decompress_safe(read(in, at, length), target(out, outAt), length, room);
    deliver(in, out, outAt, written);
    return Math.max(written, -1);
  }

  /** Hashes that much of the inner pad, and then the data, into the state's digest. */
  private void hash(int padBytes, ByteBuffer in, int at, int length) {
    long context = base + SHA_CONTEXT;
    check(crypto.SHA256_Init(context));
    check(crypto.SHA256_Update(context, base + INNER_PAD, padBytes));
    for (int done = 0, piece; done < length; done += piece) {
      piece = Math.min(length - done, SCRATCH_BYTES);
      check(crypto.SHA256_Update(context, read(in, at + done, piece), piece));
    }
    Reference.reachabilityFence(in);
    check(crypto.SHA256_Final(base + DIGEST, context));
  }

  private void update(long context, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    for (int done = 0, piece; done < length; done += piece) {
      piece = Math.min(length - done, SCRATCH_BYTES);
      long from = read(in, at + done, piece);
      long to = target(out, outAt + done);
      check(crypto.EVP_CipherUpdate(context, to, base + WRITTEN, from, piece));
      deliver(in, out, outAt + done, piece);
    }
  }

  /** GCM has no last block to write. */
  private int finishGcm() {
    return crypto.EVP_CipherFinal_ex(gcm, base + DIGEST, base + WRITTEN);
  }

  /** Whether that many bytes are, or can be put, where native code gets at them. */
  private static boolean reaches(ByteBuffer buffer, int length) {
    return buffer.isDirect() || length <= SCRATCH_BYTES;
  }

  private long read(ByteBuffer in, int at, int length) {
    return in.isDirect()
        ? MEMORY.getDirectBufferAddress(in) + at
        : MEMORY.getDirectBufferAddress(input.put(0, in, at, length));
  }

  private long target(ByteBuffer out, int at) {
    return out.isDirect()
        ? MEMORY.getDirectBufferAddress(out) + at
        : MEMORY.getDirectBufferAddress(output);
  }

  /** Ends a call that wrote to {@link #target}. Until then neither buffer may be collected. */
  private void deliver(ByteBuffer in, ByteBuffer out, int at, int written) {
    if (!out.isDirect() && written > 0) {
      out.put(at, output, 0, written);
    }
    Reference.reachabilityFence(in);
    Reference.reachabilityFence(out);
  }

  private JavaPrimitives java() {
    if (java == null) {
      java = new JavaPrimitives(length -> {});
    }
    return java;
  }

  private static ByteBuffer map(int bytes) {
    return new NativeBuffer(bytes).bytes().order(ByteOrder.BIG_ENDIAN);
  }

  private static long newContext(LibCrypto crypto, long cipher) {
    long context = crypto.EVP_CIPHER_CTX_new();
    if (context == 0) {
      throw new OutOfMemoryError("libcrypto cannot make a cipher's context");
    }
    check(crypto.EVP_EncryptInit_ex(context, cipher, 0, 0, 0));
    return context;
  }

  private static void check(int result) {
    if (result != 1) {
      throw new IllegalStateException("a call to libcrypto failed");
    }
  }
}
