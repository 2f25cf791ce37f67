package sharkfs.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.zip.CRC32C;

/** Puts inputs together, and takes them apart. */
public final class Bytes {
  /** Writes an example. */
  public interface Script {
    void write(DataOutputStream out) throws IOException;
  }

  private static final String BORDER = "\u00fe|\u00fe";
  private static final int MAX_PARTS = 16;

  private Bytes() {}

  public static byte[] of(Script script) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    script.write(new DataOutputStream(bytes));
    return bytes.toByteArray();
  }

  public static byte[] join(byte[]... parts) {
    return join("", parts);
  }

  /** Several messages as one input. */
  public static byte[] series(byte[]... parts) {
    return join(BORDER, parts);
  }

  /** The messages of a series. There is always one at least. */
  public static List<byte[]> parts(byte[] series) {
    return Stream.of(new String(series, ISO_8859_1).split(Pattern.quote(BORDER), MAX_PARTS))
        .map(part -> part.getBytes(ISO_8859_1))
        .toList();
  }

  public static int checksum(byte[] bytes) {
    CRC32C crc = new CRC32C();
    crc.update(bytes);
    return (int) crc.getValue();
  }

  private static byte[] join(String border, byte[]... parts) {
    return Stream.of(parts)
        .map(part -> new String(part, ISO_8859_1))
        .collect(Collectors.joining(border))
        .getBytes(ISO_8859_1);
  }
}
