package sharkfs.vfs.cluster;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import sharkfs.common.Threads;

/**
 * The files of which a process has shared mappings, from {@code /proc}. The kernel tells a
 * filesystem nothing of them. Files are known by their inode numbers alone, so one of another
 * filesystem can be mistaken for one of the volume's.
 *
 * @param hidden if the process cannot be inspected, and so may map anything
 */
record ProcessMappings(boolean hidden, Set<Long> shared, Set<Long> writable) {
  static final ProcessMappings NONE = new ProcessMappings(false, Set.of(), Set.of());
  private static final ProcessMappings HIDDEN = new ProcessMappings(true, Set.of(), Set.of());

  private static final long SQLITE_LOCKS = 1L << 30;
  private static final long SQLITE_LOCK_BYTES = 512;
  private static final long EXEC_WAIT_MILLIS = 1000;
  private static final ExecutorService READERS =
      new ThreadPoolExecutor(
          0, 64, 10, TimeUnit.SECONDS, new SynchronousQueue<>(), Threads.named("read-maps"));

  /** {@code thread} is zero for one outside this PID namespace. It waits during an exec. */
  static ProcessMappings of(int thread) {
    if (thread == 0) {
      return HIDDEN;
    }
    try (InputStream in = new FileInputStream("/proc/" + thread + "/maps")) {
      return parse(new String(in.readAllBytes(), ISO_8859_1));
    } catch (IOException e) {
      // With hidepid, another user's process looks as if it had gone, and so does the first one.
      boolean gone = !Files.exists(Path.of("/proc/" + thread)) && Files.exists(Path.of("/proc/1"));
      return gone ? NONE : HIDDEN;
    }
  }

  /** For a lock that one process may have taken, and another inherited. */
  static ProcessMappings ofEither(int thread, int other) {
    ProcessMappings first = of(thread);
    if (other == thread) {
      return first;
    }
    ProcessMappings second = of(other);
    return new ProcessMappings(
        first.hidden || second.hidden,
        union(first.shared, second.shared),
        union(first.writable, second.writable));
  }

  /** For a thread that is closing a file, as an exec does while it keeps the list locked. */
  static ProcessMappings ofClosing(int thread) {
    try {
      return READERS.submit(() -> of(thread)).get(EXEC_WAIT_MILLIS, TimeUnit.MILLISECONDS);
    } catch (RejectedExecutionException
        | ExecutionException
        | TimeoutException
        | InterruptedException e) {
      return HIDDEN;
    }
  }

  /** Each line has a range of addresses, permissions, an offset, a device, an inode and a path. */
  private static ProcessMappings parse(String maps) {
    Set<Long> shared = new HashSet<>();
    Set<Long> writable = new HashSet<>();
    for (int line = 0, end; (end = maps.indexOf('\n', line)) >= 0; line = end + 1) {
      int permissions = maps.indexOf(' ', line) + 1;
      if (maps.charAt(permissions + 3) == 's') {
        long inode = Long.parseUnsignedLong(maps.substring(line, end).split(" ", 6)[4]);
        shared.add(inode);
        if (maps.charAt(permissions + 1) == 'w') {
          writable.add(inode);
        }
      }
    }
    return new ProcessMappings(false, shared, writable);
  }

  private static Set<Long> union(Set<Long> some, Set<Long> more) {
    Set<Long> all = new HashSet<>(some);
    all.addAll(more);
    return all;
  }

  /**
   * A mapping may have been writable until just now, so any shared one counts. But SQLite gives up
   * such locks all the time, and maps its database only to read it.
   */
  ProcessMappings changedUnder(RangeLock lock) {
    boolean sqlite =
        !lock.flock()
            && lock.first() >= SQLITE_LOCKS
            && lock.last() < SQLITE_LOCKS + SQLITE_LOCK_BYTES;
    return sqlite ? new ProcessMappings(hidden, writable, writable) : this;
  }

  boolean mayShare(long inode) {
    return hidden || shared.contains(inode);
  }

  boolean mayWrite(long inode) {
    return hidden || writable.contains(inode);
  }
}
