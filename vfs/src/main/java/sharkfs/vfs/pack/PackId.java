package sharkfs.vfs.pack;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.security.SecureRandom;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/** A pack's random name, which is also its key in the value store. */
public record PackId(long high, long low) {
  private static final SecureRandom RANDOM = new SecureRandom();

  static PackId random() {
    return new PackId(RANDOM.nextLong(), RANDOM.nextLong());
  }

  /** The store has other values too. */
  public static boolean isKey(String key) {
    return key.length() == 32 && key.chars().allMatch(HexFormat::isHexDigit);
  }

  public static PackId decode(Decoder in) throws FormatException {
    return new PackId(in.u64(), in.u64());
  }

  @CanIgnoreReturnValue
  public Encoder encode(Encoder out) {
    return out.u64(high).u64(low);
  }

  public static PackId ofKey(String key) {
    return new PackId(
        HexFormat.fromHexDigitsToLong(key, 0, 16), HexFormat.fromHexDigitsToLong(key, 16, 32));
  }

  public String key() {
    return HexFormat.of().toHexDigits(high) + HexFormat.of().toHexDigits(low);
  }

  // Written out, since the generated ones are slow until they have been compiled.
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof PackId that && high == that.high && low == that.low;
  }

  @Override
  public int hashCode() {
    return Long.hashCode(high);
  }
}
