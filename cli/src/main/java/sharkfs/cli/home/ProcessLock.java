package sharkfs.cli.home;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** A lock that the kernel frees when its process ends, however that happens. */
public final class ProcessLock implements Closeable {
  /** Long enough for a process that is just ending to let go. */
  private static final long WAIT_NANOS = TimeUnit.SECONDS.toNanos(3);

  private final FileChannel file;

  private ProcessLock(FileChannel file) {
    this.file = file;
  }

  static @Nullable ProcessLock tryAcquire(Path path) throws IOException {
    FileChannel file = FileChannel.open(path, StandardOpenOption.CREATE, StandardOpenOption.WRITE);
    for (long start = System.nanoTime(); System.nanoTime() - start < WAIT_NANOS; ) {
      if (file.tryLock() != null) {
        return new ProcessLock(file);
      }
      LockSupport.parkNanos(20_000_000);
    }
    file.close();
    return null;
  }

  @Override
  public void close() throws IOException {
    file.close();
  }
}
