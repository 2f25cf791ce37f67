package sharkfs.sys;

import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.spec.AlgorithmParameterSpec;
import java.util.function.IntConsumer;
import javax.crypto.AEADBadTagException;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import net.jpountz.lz4.LZ4Exception;
import net.jpountz.lz4.LZ4Factory;
import org.jspecify.annotations.Nullable;

/** The JDK's hashes and ciphers, and LZ4 in Java. Each is looked up when it is first needed. */
final class JavaPrimitives extends Primitives {
  private static final String HMAC = "HmacSHA256";

  private interface Lz4Call {
    int run(ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room);
  }

  private final byte[] input = new byte[SCRATCH_BYTES];
  private final byte[] output = new byte[SCRATCH_BYTES];
  private final IntConsumer onWork;
  private @Nullable MessageDigest sha256;
  private @Nullable Mac hmac;
  private @Nullable Cipher ctr;
  private @Nullable Cipher gcm;

  /**
   * @param onWork is told the length of each input
   */
  JavaPrimitives(IntConsumer onWork) {
    super(ByteBuffer.allocate(SCRATCH_BYTES));
    this.onWork = onWork;
  }

  @Override
  void doSha256(ByteBuffer in, int at, int length, byte[] digest) {
    try {
      if (sha256 == null) {
        sha256 = MessageDigest.getInstance("SHA-256");
      }
      sha256.update(input(in, at, length), 0, length);
      sha256.digest(digest, 0, DIGEST_BYTES);
    } catch (GeneralSecurityException e) {
      throw failed("SHA-256", e);
    }
  }

  @Override
  void doHmac(byte[] key, ByteBuffer in, int at, int length, byte[] digest) {
    try {
      if (hmac == null) {
        hmac = Mac.getInstance(HMAC);
      }
      hmac.init(new SecretKeySpec(key, HMAC));
      hmac.update(input(in, at, length), 0, length);
      hmac.doFinal(digest, 0);
    } catch (GeneralSecurityException e) {
      throw failed(HMAC, e);
    }
  }

  @Override
  void doCtr(
      byte[] key, byte[] counter, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    try {
      if (ctr == null) {
        ctr = Cipher.getInstance("AES/CTR/NoPadding");
      }
      init(ctr, Cipher.ENCRYPT_MODE, key, new IvParameterSpec(counter));
      for (int done = 0, piece; done < length; done += piece) {
        piece = Math.min(length - done, SCRATCH_BYTES);
        if (ctr.update(input(in, at + done, piece), 0, piece, output) != piece) {
          throw new IllegalStateException("this JDK's AES-CTR holds bytes back");
        }
        out.put(outAt + done, output, 0, piece);
      }
    } catch (GeneralSecurityException e) {
      throw failed("AES-CTR", e);
    }
  }

  @Override
  void doSealGcm(
      byte[] key, byte[] nonce, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    try {
      run(gcm(Cipher.ENCRYPT_MODE, key, nonce), in, at, length, out, outAt);
    } catch (GeneralSecurityException e) {
      throw failed("AES-GCM", e);
    }
  }

  @Override
  boolean doOpenGcm(
      byte[] key, byte[] nonce, ByteBuffer in, int at, int length, ByteBuffer out, int outAt) {
    try {
      run(gcm(Cipher.DECRYPT_MODE, key, nonce), in, at, length, out, outAt);
      return true;
    } catch (AEADBadTagException e) {
      return false;
    } catch (GeneralSecurityException e) {
      throw failed("AES-GCM", e);
    }
  }

  @Override
  int doCompress(ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room) {
    return code(
        LZ4Factory.safeInstance().fastCompressor()::compress, in, at, length, out, outAt, room);
  }

  @Override
  int doDecompress(ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room) {
    return code(
        LZ4Factory.safeInstance().safeDecompressor()::decompress, in, at, length, out, outAt, room);
  }

  /** Only direct buffers are copied, since those on the heap may hold many megabytes. */
  private int code(
      Lz4Call call, ByteBuffer in, int at, int length, ByteBuffer out, int outAt, int room) {
    ByteBuffer from = in.hasArray() ? in.slice(at, length) : ByteBuffer.wrap(input(in, at, length));
    ByteBuffer to = out.hasArray() ? out.slice(outAt, room) : ByteBuffer.wrap(output(room));
    int written;
    try {
      written = call.run(from, 0, length, to, 0, room);
    } catch (LZ4Exception | IndexOutOfBoundsException e) {
      return -1;
    }
    if (!out.hasArray()) {
      out.put(outAt, to, 0, written);
    }
    return written;
  }

  private Cipher gcm(int mode, byte[] key, byte[] nonce) throws GeneralSecurityException {
    if (gcm == null) {
      gcm = Cipher.getInstance("AES/GCM/NoPadding");
    }
    init(gcm, mode, key, new GCMParameterSpec(8 * TAG_BYTES, nonce));
    return gcm;
  }

  private static void init(Cipher cipher, int mode, byte[] key, AlgorithmParameterSpec iv)
      throws GeneralSecurityException {
    cipher.init(mode, new SecretKeySpec(key, "AES"), iv);
  }

  private void run(Cipher cipher, ByteBuffer in, int at, int length, ByteBuffer out, int outAt)
      throws GeneralSecurityException {
    byte[] result = output(length + TAG_BYTES);
    out.put(outAt, result, 0, cipher.doFinal(input(in, at, length), 0, length, result));
  }

  /** A copy, since the JDK uses the processor's own instructions only on arrays. */
  private byte[] input(ByteBuffer in, int at, int length) {
    onWork.accept(length);
    byte[] bytes = length <= input.length ? input : new byte[length];
    in.get(at, bytes, 0, length);
    return bytes;
  }

  private byte[] output(int length) {
    return length <= output.length ? output : new byte[length];
  }

  private static IllegalStateException failed(String algorithm, GeneralSecurityException cause) {
    return new IllegalStateException("this JDK's " + algorithm + " failed", cause);
  }
}
