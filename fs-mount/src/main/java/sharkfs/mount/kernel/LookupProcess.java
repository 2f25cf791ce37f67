package sharkfs.mount.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.sys.OtherProcess;
import sharkfs.vfs.api.Name;

/**
 * Has the kernel look up paths on the mount. A child process does it: a daemon that waited on its
 * own mount could not be killed.
 */
final class LookupProcess {
  private static final Logger LOG = LoggerFactory.getLogger(LookupProcess.class);

  /** It succeeds only if a lookup fails with ESTALE. */
  private static final String SCRIPT =
      "LC_ALL=C xargs -0 stat --printf= -- 2>&1 | grep -c 'Stale file handle$'";

  private static final List<String> COMMAND =
      List.of("timeout", "-s", "KILL", "20", "sh", "-c", SCRIPT);

  /** How many programs the command nests. */
  private static final int DEPTH = 4;

  /** A little less than calls wait for the lookup. */
  private static final Duration PATIENCE = Duration.ofMillis(900);

  /** A lookup costs far less than a process, and must fall between two renames. */
  private static final int LOOKUPS_IN_A_RETRY = 64;

  private final Path mountPoint;

  LookupProcess(Path mountPoint) {
    this.mountPoint = mountPoint;
  }

  /** Whether a thread is that of a lookup. */
  static boolean isOwn(int thread) {
    Optional<ProcessHandle> ancestor = ProcessHandle.of(thread);
    for (int depth = 0; depth < DEPTH; depth++) {
      ancestor = ancestor.flatMap(ProcessHandle::parent);
      if (ancestor.equals(Optional.of(ProcessHandle.current()))) {
        return true;
      }
    }
    return false;
  }

  /** It keeps the mount busy, so it does nothing unless something else does. */
  void lookUp(List<List<Name>> paths, boolean inUse) {
    try {
      if (!paths.isEmpty() && (inUse || OtherProcess.anyWorksBelow(mountPoint))) {
        // The kernel does not wait for the lock that any rename between directories holds.
        long start = System.nanoTime();
        boolean found = run(paths);
        while (!found && System.nanoTime() - start < PATIENCE.toNanos()) {
          int copies = Math.max(1, LOOKUPS_IN_A_RETRY / paths.size());
          found = run(Collections.nCopies(copies, paths).stream().flatMap(List::stream).toList());
        }
      }
    } catch (IOException | InterruptedException e) {
      LOG.debug("Cannot look up the directories that have moved", e);
    }
  }

  /** Returns false if a lookup failed with ESTALE. */
  private boolean run(List<List<Name>> paths) throws IOException, InterruptedException {
    Process child =
        new ProcessBuilder(COMMAND)
            .redirectOutput(ProcessBuilder.Redirect.DISCARD)
            .redirectError(ProcessBuilder.Redirect.DISCARD)
            .start();
    try (OutputStream out = child.getOutputStream()) {
      for (List<Name> path : paths) {
        out.write(mountPoint.toString().getBytes(UTF_8));
        for (Name name : path) {
          out.write('/');
          out.write(name.bytes());
        }
        out.write(0);
      }
    }
    return child.waitFor() != 0;
  }
}
