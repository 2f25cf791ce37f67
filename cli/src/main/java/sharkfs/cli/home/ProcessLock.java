package sharkfs.cli.home;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** A lock that the kernel frees when its process ends, however that happens. */
public final class ProcessLock implements Closeable {
  /** Long enough for a process that is just ending to let go. */
  private static final long WAIT_NANOS = TimeUnit.SECONDS.toNanos(3);

  private final FileChannel file;

  private ProcessLock(FileChannel file) {
    this.file = file;
  }

  /** {@code what} names the thing that it guards, for the error. */
  static ProcessLock acquire(Path path, String what) throws IOException {
    FileChannel file = open(path);
    for (long start = System.nanoTime(); System.nanoTime() - start < WAIT_NANOS; ) {
      if (file.tryLock() != null) {
        return new ProcessLock(file);
      }
      LockSupport.parkNanos(20_000_000);
    }
    file.close();
    throw new IOException(what + " is in use by another shark process");
  }

  static boolean isHeld(Path path) throws IOException {
    try (FileChannel file = open(path)) {
      return file.tryLock(0, Long.MAX_VALUE, true) == null;
    }
  }

  @Override
  public void close() throws IOException {
    file.close();
  }

  private static FileChannel open(Path path) throws IOException {
    return FileChannel.open(
        path, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE);
  }
}
