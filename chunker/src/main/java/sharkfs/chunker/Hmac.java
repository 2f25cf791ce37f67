package sharkfs.chunker;

import java.security.GeneralSecurityException;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/** HMAC-SHA256 under one key, for any number of threads. */
public final class Hmac {
  private static final String ALGORITHM = "HmacSHA256";

  private final Mac prototype;

  public Hmac(byte[] key) {
    try {
      prototype = Mac.getInstance(ALGORITHM);
      prototype.init(new SecretKeySpec(key, ALGORITHM));
      // Hashes the key block now, so that no clone has to.
      prototype.update(new byte[0]);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("this JDK lacks " + ALGORITHM, e);
    }
  }

  public byte[] of(byte[] message) {
    try {
      return ((Mac) prototype.clone()).doFinal(message);
    } catch (CloneNotSupportedException e) {
      throw new IllegalStateException("this JDK cannot clone " + ALGORITHM, e);
    }
  }
}
