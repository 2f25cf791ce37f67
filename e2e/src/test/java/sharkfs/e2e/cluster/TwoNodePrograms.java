package sharkfs.e2e.cluster;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.stream.Stream;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;

/** Two nodes with default options, and Python programs that use both of their mounts. */
final class TwoNodePrograms {
  /** {@code A} and {@code B} are the mounts. Each of {@code together}'s jobs is a process. */
  private static final String PRELUDE =
      """
      import ctypes, errno, fcntl, mmap, multiprocessing, os, random, signal, sqlite3, struct
      import subprocess, sys, time
      A, B = sys.argv[1:3]
      def make(name, size):
          with open(f'{A}/{name}', 'wb') as f: f.truncate(size); os.fsync(f)
          while not os.path.exists(f'{B}/{name}'): time.sleep(0.01)
      def mapped(path):
          fd = os.open(path, os.O_RDWR)
          return fd, mmap.mmap(fd, 0)
      def read(path):
          with open(path, 'rb') as f: fcntl.flock(f, fcntl.LOCK_SH); return f.read()
      def together(*jobs):
          running = [multiprocessing.get_context('fork').Process(target=j[0], args=j[1:]) for j in jobs]
          for each in running: each.start()
          for each in running: each.join()
          assert [each.exitcode for each in running] == [0] * len(jobs)
      """;

  final Node one;
  final Node two;

  TwoNodePrograms(Sandbox sandbox, int format) {
    Cluster cluster = new Cluster(sandbox, "-Dshark.createFormat=" + format);
    one = cluster.head.mount();
    two = cluster.join();
  }

  /** Further arguments are in {@code sys.argv}, from 3 on. */
  @CanIgnoreReturnValue
  String run(String program, Object... arguments) {
    return one.script(
        "cd /; exec python3 -c \"$@\"",
        Stream.concat(Stream.of(PRELUDE + program, one.dir, two.dir), Stream.of(arguments))
            .toArray());
  }
}
