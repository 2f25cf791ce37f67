package sharkfs.sys;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.math.BigInteger;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** What {@code /proc} tells of other processes. None of it waits for them, or for a filesystem. */
public final class OtherProcess {
  private static final long SIGINT = 1 << 1;
  private static final long SIGQUIT = 1 << 2;
  private static final long SIGKILL = 1 << 8;

  /** What a thread would do if the system call that it is in returned. */
  public enum Urge {
    NONE,
    /** It would die of a signal. */
    DIE,
    /** It would handle a signal from the keyboard. */
    HANDLE_KEY,
    /** It would go on with its exit. */
    EXIT
  }

  private OtherProcess() {}

  /** Not from {@code stat}, which waits for a thread that is in {@code execve}. */
  public static Urge urgeOf(int thread) {
    List<String> status;
    try {
      status = Files.readAllLines(Path.of("/proc/" + thread + "/status"), ISO_8859_1);
    } catch (IOException goneOrHidden) {
      return Urge.NONE;
    }
    long pending = (mask(status, "SigPnd:") | mask(status, "ShdPnd:")) & ~mask(status, "SigBlk:");
    if (status.stream().noneMatch(line -> line.startsWith("VmSize:"))) {
      return Urge.EXIT;
    } else if ((pending & SIGKILL) != 0) {
      // The kernel turns every signal that ends a process without a core dump into this one.
      return Urge.DIE;
    }
    return (pending & (SIGINT | SIGQUIT)) != 0 ? Urge.HANDLE_KEY : Urge.NONE;
  }

  /** Whether any process that this one may inspect works in a directory below the given one. */
  public static boolean anyWorksBelow(Path top) throws IOException {
    try (DirectoryStream<Path> processes = Files.newDirectoryStream(Path.of("/proc"), "[0-9]*")) {
      for (Path process : processes) {
        try {
          Path directory = Files.readSymbolicLink(process.resolve("cwd"));
          if (directory.startsWith(top) && !directory.equals(top)) {
            return true;
          }
        } catch (IOException goneOrHidden) {
          // Another may still be.
        }
      }
    }
    return false;
  }

  private static long mask(List<String> status, String field) {
    return status.stream()
        .filter(line -> line.startsWith(field))
        .map(line -> new BigInteger(line.substring(field.length()).strip(), 16).longValue())
        .findFirst()
        .orElse(0L);
  }
}
