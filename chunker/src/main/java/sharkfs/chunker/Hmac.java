package sharkfs.chunker;

import java.nio.ByteBuffer;
import sharkfs.sys.Primitives;

/** HMAC-SHA256 under one key, for any number of threads. */
public final class Hmac {
  private final byte[] key;

  public Hmac(byte[] key) {
    this.key = key.clone();
  }

  public byte[] of(byte[] message) {
    byte[] digest = new byte[Primitives.DIGEST_BYTES];
    try (Primitives primitives = Primitives.borrow()) {
      compute(primitives, ByteBuffer.wrap(message), 0, message.length, digest);
    }
    return digest;
  }

  public void compute(Primitives primitives, ByteBuffer in, int at, int length, byte[] digest) {
    primitives.hmac(key, in, at, length, digest);
  }
}
