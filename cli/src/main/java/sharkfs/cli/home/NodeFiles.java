package sharkfs.cli.home;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.DurableFiles;

/** The files that a home keeps for one volume. */
public record NodeFiles(Home home, String volumeId) {
  private static final int FORMAT = 1;
  private static final long DEFAULT_CACHE_BYTES = 10L << 30;

  /** What is remembered from one mount to the next. */
  public record Memo(int format, long id, @Nullable String mountPoint, long cacheBytes) {}

  public Path state() {
    return home.data().resolve("nodes").resolve(volumeId);
  }

  public Path cache() {
    return home.cache().resolve(volumeId);
  }

  public Path socket() {
    return state().resolve("control.sock");
  }

  public Path log() {
    return state().resolve("shark-0.log");
  }

  /** Whoever uses the spool or the cache must hold this. */
  public ProcessLock lock() throws IOException {
    DurableFiles.createDirectories(state());
    ProcessLock lock = ProcessLock.tryAcquire(state().resolve("lock"));
    if (lock == null) {
      throw new IOException(
          "the cache in "
              + cache()
              + " is in use by another shark process; wait for it, or use another "
              + Home.VARIABLE);
    }
    return lock;
  }

  public Memo memo() throws IOException {
    return Files.exists(memoFile())
        ? Json.read(memoFile(), FORMAT, Memo.class, "id", "cache_bytes")
        : new Memo(
            FORMAT, new SecureRandom().nextLong() & Long.MAX_VALUE, null, DEFAULT_CACHE_BYTES);
  }

  /** Notes a mount. A null size keeps the one from last time. */
  public Memo remember(Path mountPoint, @Nullable Long cacheBytes) throws IOException {
    Memo before = memo();
    Memo now =
        new Memo(
            FORMAT,
            before.id(),
            mountPoint.toString(),
            cacheBytes == null ? before.cacheBytes() : cacheBytes);
    if (!now.equals(before)) {
      Json.write(memoFile(), now);
    }
    return now;
  }

  public @Nullable Path lastMountPoint() throws IOException {
    String last = memo().mountPoint();
    return last == null ? null : Path.of(last);
  }

  private Path memoFile() {
    return state().resolve("node.json");
  }
}
