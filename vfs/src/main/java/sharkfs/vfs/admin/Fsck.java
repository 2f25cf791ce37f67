package sharkfs.vfs.admin;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import sharkfs.backends.ValueStore;
import sharkfs.backends.zk.UnreachableException;
import sharkfs.chunker.Token;
import sharkfs.common.ErrorMessages;
import sharkfs.common.IoTask;
import sharkfs.vfs.catalog.Page;
import sharkfs.vfs.catalog.PageLoader;
import sharkfs.vfs.gc.PackCheck;
import sharkfs.vfs.gc.Progress;
import sharkfs.vfs.gc.ReferenceTracer;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodePaths;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.manifest.ManifestPage;
import sharkfs.vfs.manifest.ManifestReader;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.snapshot.Snapshot;

/** Checks a volume against its backends, and believes nothing that this node has cached. */
public final class Fsck {
  private static final int MAX_LISTED = 1000;
  private static final long CACHED_METADATA = 32 << 20;

  /** {@code share} is that of the packs whose every byte is read: from 0 to 1. */
  public record Options(double share, boolean repair) {}

  /** A file or a directory that is not whole. A snapshot's path starts with {@code .snapshots}. */
  public record Damage(String path, String problem) {}

  /**
   * What was found. The lists have the first thousand of what is counted beside them.
   *
   * @param degraded packs that can be read, but lack a shard even after any repair
   */
  public record Report(
      long files,
      long snapshots,
      long packs,
      long packsRead,
      long degraded,
      long repaired,
      long damagedPaths,
      List<String> problems,
      List<Damage> damaged) {
    public boolean isClean() {
      return degraded == 0 && damagedPaths == 0 && problems.isEmpty();
    }
  }

  private final ChunkStore chunks;
  private final Path scratch;
  private final Progress progress;
  private final PackCheck packs;
  private final List<Damage> damaged = new ArrayList<>();
  private final Cache<Token, byte[]> fetched =
      Caffeine.newBuilder()
          .maximumWeight(CACHED_METADATA)
          .weigher((Token token, byte[] bytes) -> bytes.length)
          .executor(Runnable::run)
          .build();
  private long damagedPaths;
  private boolean suspicious;

  /** {@code scratch} is a directory for temporary files. */
  Fsck(ValueStore values, ChunkStore chunks, Path scratch, Options options, Progress progress) {
    this.chunks = chunks;
    this.scratch = scratch;
    this.progress = progress;
    packs =
        new PackCheck(
            values, chunks, options.share(), options.repair(), progress, this::keepIfMetadata);
  }

  Report check(CatalogView seen) throws IOException {
    packs.inspectAll();
    CatalogView view = seen.through(new PageLoader(this::read));
    long files = 0;
    List<Snapshot> snapshots = List.of();
    try (ReferenceTracer tracer =
        new ReferenceTracer(this::read, Inode::contentOf, new DamageDetector(), scratch)) {
      snapshots = Snapshot.list(view);
      for (Snapshot snapshot : snapshots) {
        tracer.tree(snapshot.root(), true);
      }
      tracer.view(view);
      files = CatalogCheck.run(view, (inode, problem) -> note(pathOf(view, inode), problem));
    } catch (UnreachableException | InterruptedIOException e) {
      throw e;
    } catch (IOException e) {
      suspicious = true;
      packs.problem("the catalog cannot be read to its end: " + ErrorMessages.describe(e));
    }
    if (suspicious) {
      findPaths(view, "");
      for (Snapshot snapshot : snapshots) {
        findPaths(
            view.atRoot(snapshot.root()), SnapshotDirectory.NAME + "/" + snapshot.name() + "/");
      }
    }
    return new Report(
        files,
        snapshots.size(),
        packs.count(),
        packs.countRead(),
        packs.degraded(),
        packs.repaired(),
        damagedPaths,
        packs.problems(),
        damaged);
  }

  /** Goes by name, so that what cannot be read has a path even if its own rows are lost. */
  private void findPaths(CatalogView state, String prefix) throws IOException {
    record PendingDirectory(long inode, String path, int depth) {}
    ManifestReader manifests = new ManifestReader(this::read);
    Deque<PendingDirectory> pending =
        new ArrayDeque<>(List.of(new PendingDirectory(Inode.ROOT, prefix, 0)));
    while (!pending.isEmpty()) {
      PendingDirectory directory = pending.pop();
      attempt(
          directory.path().isEmpty() ? "./" : directory.path(),
          () ->
              Directories.list(
                  state,
                  directory.inode(),
                  Long.MAX_VALUE,
                  entry -> {
                    String path = directory.path() + entry.name();
                    if (!entry.isDirectory()) {
                      attempt(
                          path,
                          () ->
                              manifests.forEachChunk(
                                  Inode.load(state, entry.inode()).content,
                                  (chunk, bytes) -> packs.requireReadable(chunk)));
                    } else if (directory.depth() < InodePaths.MAX_DEPTH) {
                      pending.push(
                          new PendingDirectory(entry.inode(), path + "/", directory.depth() + 1));
                    }
                    return true;
                  }));
    }
  }

  private void attempt(String path, IoTask step) throws IOException {
    progress.step(0);
    try {
      step.run();
    } catch (UnreachableException | InterruptedIOException e) {
      throw e;
    } catch (IOException e) {
      note(path, ErrorMessages.describe(e));
    }
  }

  private void note(String path, String problem) {
    if (damagedPaths++ < MAX_LISTED) {
      damaged.add(new Damage(path, problem));
    }
  }

  private static String pathOf(CatalogView view, long inode) {
    try {
      return InodePaths.allOf(view, inode).stream().findFirst().orElse("inode " + inode);
    } catch (IOException e) {
      return "inode " + inode;
    }
  }

  /** Spares fetching a chunk again when the catalog is traced. A wrong guess only takes room. */
  private void keepIfMetadata(Token token, byte[] chunk) {
    try {
      Page.decode(chunk);
    } catch (IOException notAPage) {
      try {
        ManifestPage.fromChunk(chunk);
      } catch (IOException data) {
        return;
      }
    }
    fetched.put(token, chunk);
  }

  private byte[] read(ChunkRef chunk) throws IOException {
    byte[] bytes = fetched.getIfPresent(chunk.token());
    if (bytes == null) {
      bytes = chunks.fromBackends(List.of(chunk)).get(0);
      fetched.put(chunk.token(), bytes);
    }
    return bytes;
  }

  private final class DamageDetector implements ReferenceTracer.Sink {
    @Override
    public void need(ChunkRef chunk) throws IOException {
      progress.step(chunk.length());
      suspicious |= !packs.isInGoodPack(chunk);
    }

    @Override
    public void unreadable(ChunkRef chunk, IOException cause) {
      suspicious = true;
    }
  }
}
