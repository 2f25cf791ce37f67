package sharkfs.backends.zk;

import java.io.IOException;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A volume's format, and the features that are in use on it, as bits. Format 1 has none.
 *
 * @param optional features that a release may ignore
 * @param toWrite those that it must know to change the volume
 * @param toMount those that it must know to use the volume at all
 */
public record VolumeFormat(int number, long optional, long toWrite, long toMount) {
  /** The format of new volumes. */
  public static final int LATEST = 2;

  private static final long KNOWN_TO_WRITE = 0;
  private static final long KNOWN_TO_MOUNT = 0;

  public VolumeFormat {
    if (number == 1 && (optional | toWrite | toMount) != 0) {
      throw new IllegalArgumentException("format 1 has no features");
    }
  }

  public static VolumeFormat of(int number) {
    return new VolumeFormat(number, 0, 0, 0);
  }

  /** {@code what} names the thing that the user has asked for. */
  public void requireAtLeast(int needed, String what) throws IOException {
    if (number < needed) {
      throw new IOException(
          what
              + " needs format "
              + needed
              + ", and this volume is in format "
              + number
              + "; run `shark upgrade` in the head's home");
    }
  }

  /** Why this release must not change the volume, if that is so. */
  public @Nullable String whyReadOnly() {
    long unknown = toWrite & ~KNOWN_TO_WRITE;
    return unknown == 0
        ? null
        : "this release can only read the volume, which uses write features that it does not know ("
            + bitsOf(unknown)
            + "); upgrade Shark, or mount with -o ro";
  }

  void requireReadable() throws IOException {
    long unknown = toMount & ~KNOWN_TO_MOUNT;
    if (unknown != 0) {
      throw new IOException(
          "the volume uses features that this release does not know ("
              + bitsOf(unknown)
              + "); upgrade Shark");
    }
  }

  private static String bitsOf(long features) {
    return IntStream.range(0, Long.SIZE)
        .filter(bit -> (features >>> bit & 1) != 0)
        .mapToObj(bit -> "bit " + bit)
        .collect(Collectors.joining(", "));
  }
}
