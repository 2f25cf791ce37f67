package sharkfs.vfs.read;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.SegmentRule;
import sharkfs.common.IoTask;
import sharkfs.swarm.Swarm;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.manifest.ManifestPage;
import sharkfs.vfs.manifest.ManifestReader;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.spool.Draft;

/**
 * Fetches what the reads of a file show to be wanted next. {@link ReadPattern} says what that is.
 */
public final class ReadAhead {
  private record Followed(long version, ReadPattern pattern, ReadAroundFilter filter) {}

  private final ChunkStore chunks;
  private final Swarm<ChunkRef> swarm;
  private final ManifestReader manifests;
  private final SiblingPrefetch siblings;
  private final long room;
  private final Cache<Long, Followed> files =
      Caffeine.newBuilder()
          .maximumSize(4096)
          .expireAfterAccess(Duration.ofSeconds(30))
          .executor(Runnable::run)
          .build();

  public ReadAhead(ChunkStore chunks, ManifestReader manifests, Supplier<CatalogReader> catalog) {
    siblings = new SiblingPrefetch(chunks, catalog);
    this.chunks = chunks;
    this.swarm = chunks.swarm();
    this.manifests = manifests;
    room = chunks.cache().limit() / 8;
  }

  /** Returns whether the segments that the read touches are wanted whole. */
  public boolean beforeRead(long kernelId, Draft file, long from, long to) throws IOException {
    if (!(file.base() instanceof ManifestPage root)) {
      return false;
    }
    if (from == 0 && !SnapshotDirectory.owns(kernelId)) {
      siblings.beforeRead(InodeIncarnations.inodeOf(kernelId), root);
    }
    boolean mayFetchWhole = ReadPattern.mayFetchWhole(root.length(), room);
    if (root.height() == 0
        || from >= root.length()
        || (!mayFetchWhole && room < SegmentRule.DEFAULT.maxBytes())) {
      return mayFetchWhole;
    }
    ReadPattern pattern = patternOf(kernelId, file.baseVersion(), root);
    Plan plan = new Plan(root);
    boolean wholeSegments;
    synchronized (pattern) {
      wholeSegments = pattern.read(from, Math.min(to, root.length()), plan);
    }
    if (!plan.steps.isEmpty()) {
      // The read's own manifest pages first, or it would wait for those fetched along with them.
      manifests.visit(root, from, to, piece -> false);
      swarm.runInBackground(plan);
    }
    return wholeSegments;
  }

  /**
   * Whether a read for the page cache should fail. See {@link ReadAroundFilter}. The {@code
   * content} is loaded only for the few reads that may.
   */
  public boolean declines(long kernelId, InodeLocks.Work<Draft> content, long from, long to)
      throws IOException {
    Followed known = files.getIfPresent(kernelId);
    if (known == null) {
      return false;
    }
    synchronized (known.pattern()) {
      if (!known.filter().mayDecline(from, to, known.pattern().expects(from))) {
        return false;
      }
    }
    Draft file = content.run();
    if (known.version() != file.baseVersion()
        || !(file.base() instanceof ManifestPage root)
        || to > root.length()) {
      return false;
    }
    for (ManifestReader.Piece piece : manifests.pieces(root, from, to)) {
      ChunkRef chunk = piece.span().chunk();
      if (chunk != null && !chunks.isLocal(chunk)) {
        synchronized (known.pattern()) {
          known.filter().decline(from, to);
        }
        return true;
      }
    }
    return false;
  }

  /** For a file of which a read has been declined: the pages to drop, if that was a mistake. */
  public ReadAroundFilter.@Nullable Range wronglyDeclined(long kernelId) {
    Followed known = files.getIfPresent(kernelId);
    if (known == null) {
      return null;
    }
    synchronized (known.pattern()) {
      return known.filter().isDense() ? known.filter().declinedRange() : null;
    }
  }

  public void reset() {
    files.invalidateAll();
    siblings.reset();
  }

  private ReadPattern patternOf(long kernelId, long version, ManifestPage root) {
    Followed known = files.getIfPresent(kernelId);
    if (known == null || known.version() != version) {
      known =
          files
              .asMap()
              .merge(
                  kernelId,
                  new Followed(
                      version,
                      new ReadPattern(root.length(), room),
                      new ReadAroundFilter(root.length())),
                  (other, fresh) -> other.version() == version ? other : fresh);
    }
    return requireNonNull(known).pattern();
  }

  /** The fetches that one read sets off, in their order. */
  private final class Plan implements ReadPattern.Prefetcher, IoTask {
    final List<IoTask> steps = new ArrayList<>();
    private final ManifestPage root;

    Plan(ManifestPage root) {
      this.root = root;
    }

    @Override
    public void segments(long from, long to) {
      steps.add(
          () ->
              manifests.forEachSegment(
                  root,
                  from,
                  to,
                  segment -> swarm.prefetch(List.of(segment.chunks()), root.swarmFile())));
    }

    @Override
    public void strides(long from, long length, long stride, int count) {
      for (int i = 0; i < count; i++) {
        long start = from + i * stride;
        steps.add(() -> prefetchChunks(start, start + length));
      }
    }

    @Override
    public void manifest() {
      steps.add(() -> manifests.forEachSegment(root, 0, root.length(), segment -> {}));
    }

    @Override
    public void run() throws IOException {
      for (IoTask step : steps) {
        step.run();
      }
    }

    private void prefetchChunks(long from, long to) throws IOException {
      List<ManifestReader.Piece> pieces = manifests.pieces(root, from, to);
      swarm.prefetchPart(
          pieces.stream().map(piece -> piece.span().chunk()).filter(Objects::nonNull).toList(),
          pieces.get(0).page().chunks());
    }
  }
}
