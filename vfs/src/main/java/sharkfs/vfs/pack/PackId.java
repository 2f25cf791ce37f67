package sharkfs.vfs.pack;

import java.security.SecureRandom;
import java.util.HexFormat;

/** A pack's random name, which is also its key in the value store. */
public record PackId(long high, long low) {
  private static final SecureRandom RANDOM = new SecureRandom();

  static PackId random() {
    return new PackId(RANDOM.nextLong(), RANDOM.nextLong());
  }

  static PackId ofKey(String key) {
    return new PackId(
        HexFormat.fromHexDigitsToLong(key, 0, 16), HexFormat.fromHexDigitsToLong(key, 16, 32));
  }

  String key() {
    return HexFormat.of().toHexDigits(high) + HexFormat.of().toHexDigits(low);
  }
}
