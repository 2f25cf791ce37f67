package sharkfs.daemon.home;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * A lock that the kernel frees when its process ends, however that happens. It covers the first
 * byte of its file. Release 1 locks the whole file, and can be told by that.
 */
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
      if (file.tryLock(0, 1, false) != null) {
        return new ProcessLock(file);
      }
      LockSupport.parkNanos(20_000_000);
    }
    file.close();
    throw new IOException(what + " is in use by another shark process");
  }

  /**
   * Whether release 1 serves or mounts the home's own volume. Call it before taking any lock, since
   * a process that looks at a lock of its own releases it.
   */
  public static boolean isRelease1RunningIn(Home home) throws IOException {
    if (!Files.exists(home.keyFile())) {
      return false;
    }
    Path node = home.node(Credential.read(home.keyFile()).volumeId()).state();
    for (Path path :
        List.of(
            home.volume().resolve("lock"),
            home.volume().resolve("serve.lock"),
            node.resolve("lock"))) {
      if (isHeldByRelease1(path)) {
        return true;
      }
    }
    return false;
  }

  static boolean isHeld(Path path) throws IOException {
    return isHeldAt(0, path);
  }

  static boolean isHeldByRelease1(Path path) throws IOException {
    return Files.exists(path) && isHeldAt(1, path);
  }

  private static boolean isHeldAt(int offset, Path path) throws IOException {
    try (FileChannel file = open(path)) {
      return file.tryLock(offset, 1, true) == null;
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
