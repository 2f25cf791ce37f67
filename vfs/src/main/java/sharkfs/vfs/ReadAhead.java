package sharkfs.vfs;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import sharkfs.vfs.manifest.ManifestNode;
import sharkfs.vfs.manifest.Manifests;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.spool.Draft;

/** Fetches the rest of an ordinary file, or what lies ahead of a reader of a large one. */
final class ReadAhead {
  private static final long WHOLE_FILE = 64 << 20;
  private static final long MAX_WINDOW = 32 << 20;
  private static final int ERRAND_BYTES = 1 << 20;

  /** The kernel's own read-ahead makes the requests of a sequential reader arrive out of order. */
  private static final long SLACK = 2 << 20;

  /** A run of sequential reads, and how far it has been fetched. */
  private static final class Streak {
    long version;
    long start;
    long end = Long.MIN_VALUE;
    long fetched;
  }

  private final ChunkStore chunks;
  private final Manifests manifests;
  private final long room;
  private final Cache<Long, Streak> streaks =
      Caffeine.newBuilder()
          .maximumSize(4096)
          .expireAfterAccess(Duration.ofSeconds(30))
          .executor(Runnable::run)
          .build();

  ReadAhead(ChunkStore chunks, Manifests manifests) {
    this.chunks = chunks;
    this.manifests = manifests;
    room = chunks.cache().limit() / 8;
  }

  /** Call it after the read, which is then never queued behind the guesses. */
  void afterRead(long inode, Draft file, long from, long to) {
    if (!(file.base() instanceof ManifestNode root) || to - from >= root.length()) {
      return;
    }
    Streak streak = streaks.get(inode, key -> new Streak());
    synchronized (streak) {
      boolean known = streak.end != Long.MIN_VALUE && streak.version == file.baseVersion();
      streak.version = file.baseVersion();
      if (root.length() <= Math.min(WHOLE_FILE, room)) {
        if (!known) {
          fetchLater(root, to, root.length());
          fetchLater(root, 0, from);
        }
      } else if (known && Math.abs(from - streak.end) <= SLACK) {
        long window = Math.min(Math.min(MAX_WINDOW, room), 4 * Math.max(0, to - streak.start));
        if (streak.fetched - to < window / 2) {
          long until = to + Math.min(window, root.length() - to);
          fetchLater(root, Math.max(to, streak.fetched), until);
          streak.fetched = until;
        }
      } else {
        streak.start = from;
        streak.fetched = to;
      }
      streak.end = to;
    }
  }

  void reset() {
    streaks.invalidateAll();
  }

  private void fetchLater(ManifestNode root, long from, long to) {
    for (long at = from; at < to; ) {
      long start = at;
      long end = at + Math.min(ERRAND_BYTES, to - at);
      chunks.swarm().later(() -> chunks.swarm().prefetch(manifests.chunksIn(root, start, end)));
      at = end;
    }
  }
}
