package sharkfs.chunker;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;

/** Hashes short messages without looking the algorithm up each time. */
final class Sha256 {
  private static final ThreadLocal<MessageDigest> DIGEST = ThreadLocal.withInitial(Sha256::create);

  private Sha256() {}

  static byte[] of(byte[] message) {
    return DIGEST.get().digest(message);
  }

  private static MessageDigest create() {
    try {
      return MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("this JDK lacks SHA-256", e);
    }
  }
}
