package sharkfs.cli.home;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.Base64;
import java.util.zip.CRC32C;

/** Text that survives being mailed, quoted, re-wrapped or saved in another encoding. */
final class Armor {
  static final int MAX_BYTES = 256 << 10;

  private static final String BEGIN = "-----BEGIN SHARK CREDENTIAL-----";
  private static final String END = "-----END SHARK CREDENTIAL-----";

  private Armor() {}

  static String wrap(String label, String content) {
    byte[] bytes = content.getBytes(UTF_8);
    byte[] checked =
        ByteBuffer.allocate(Integer.BYTES + bytes.length)
            .putInt(checksum(bytes, 0))
            .put(bytes)
            .array();
    return String.join(
        "\n",
        label,
        BEGIN,
        Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(checked),
        END,
        "");
  }

  static String unwrap(byte[] file, String origin) throws IOException {
    // All that matters is ASCII, so dropping the rest deals with UTF-16 and byte-order marks too.
    String text = squeeze(new String(file, ISO_8859_1));
    int begin = text.indexOf(squeeze(BEGIN));
    int end = text.indexOf(squeeze(END), Math.max(0, begin));
    if (begin < 0) {
      throw new IOException(origin + " is not a Shark credential; 'shark invite' prints one");
    } else if (end < 0) {
      throw new IOException(origin + " is cut short: it should end with " + END);
    }
    try {
      byte[] checked =
          Base64.getDecoder().decode(text.substring(begin + squeeze(BEGIN).length(), end));
      if (ByteBuffer.wrap(checked).getInt() == checksum(checked, Integer.BYTES)) {
        return new String(checked, Integer.BYTES, checked.length - Integer.BYTES, UTF_8);
      }
    } catch (IllegalArgumentException | BufferUnderflowException | IndexOutOfBoundsException e) {
      // Reported below.
    }
    throw new IOException(origin + " is damaged: some of its characters have been changed or lost");
  }

  private static String squeeze(String text) {
    return text.replaceAll("[^A-Za-z0-9+/=-]", "");
  }

  private static int checksum(byte[] bytes, int from) {
    CRC32C crc = new CRC32C();
    crc.update(bytes, from, bytes.length - from);
    return (int) crc.getValue();
  }
}
