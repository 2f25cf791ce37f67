package sharkfs.backends.record;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.util.Random;
import javax.crypto.Cipher;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Test;

class ValueCipherTest {
  @Test
  void anyRangeIsThatOfTheWholeInCounterMode() throws GeneralSecurityException {
    byte[] key = new byte[ValueCipher.KEY_BYTES];
    byte[] value = new byte[70];
    new Random(1).nextBytes(key);
    new Random(2).nextBytes(value);
    Cipher cipher = Cipher.getInstance("AES/CTR/NoPadding");
    cipher.init(
        Cipher.ENCRYPT_MODE, new SecretKeySpec(key, "AES"), new IvParameterSpec(new byte[16]));
    byte[] whole = cipher.doFinal(value);

    for (int from = 0; from <= value.length; from++) {
      for (int to = from; to <= value.length; to++) {
        byte[] bytes = value.clone();
        ValueCipher.apply(key, from, ByteBuffer.wrap(bytes, from, to - from));
        byte[] expected = value.clone();
        System.arraycopy(whole, from, expected, from, to - from);
        assertThat(bytes).isEqualTo(expected);
      }
    }
  }
}
