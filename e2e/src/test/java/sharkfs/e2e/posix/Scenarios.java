package sharkfs.e2e.posix;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.locks.LockSupport;

/** Behaviour that any POSIX filesystem has. The same scenarios run on the local disk. */
public interface Scenarios {
  int DIRECTORY = 0040000;
  int REGULAR = 0100000;
  int FIFO = 0010000;

  /** A new, empty directory for each scenario. */
  Path directory();

  default Posix fs() {
    return new Posix(directory());
  }

  /** Lets the clock move past the coarse ticks with which the kernel stamps files. */
  static void tick() {
    LockSupport.parkNanos(25_000_000);
  }

  static String noise(long seed, int length) {
    byte[] bytes = new byte[length];
    new Random(seed).nextBytes(bytes);
    return new String(bytes, ISO_8859_1);
  }
}
