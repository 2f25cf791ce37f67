package sharkfs.vfs.write;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.common.IoTask;
import sharkfs.common.Threads;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.read.DraftReader;
import sharkfs.vfs.spool.Draft;

/**
 * The files that programs can change through shared mappings: those open for reading and writing.
 * The kernel writes such a change back as whole pages, which would undo what other nodes have
 * written to the rest of them. So only the bytes that differ from the pages' {@link Twins} count.
 *
 * <p>Each file has a lock here, which comes after its write lock, and is never held while the
 * kernel or another node is waited for.
 */
public final class MappedFiles {
  private static final Logger LOG = LoggerFactory.getLogger(MappedFiles.class);

  /** Twins this small are not worth a drop of the file's pages. */
  private static final long NEGLIGIBLE_BYTES = 40 << 10;

  private static final long WRITE_BACK_NANOS = TimeUnit.SECONDS.toNanos(60);

  private static final class Incarnation {
    final long kernelId;
    final CachedPages pages;
    final Set<Long> handles = new HashSet<>();

    /** Its share of {@link #memory}. */
    volatile long charged;

    volatile boolean writtenBack;

    /** Those that have arrived, and may be waiting for the lease. */
    final Set<CountDownLatch> writeBacks = ConcurrentHashMap.newKeySet();

    final AtomicInteger drops = new AtomicInteger();

    Incarnation(long kernelId, CachedPages pages) {
      this.kernelId = kernelId;
      this.pages = pages;
    }
  }

  private final Drafts drafts;
  private final InodeStore inodes;
  private final DraftReader reader;
  private final Invalidator invalidator;

  /**
   * The most that twins may take. Pages are dropped to free them from an eighth of it, and no more
   * are copied from half of it.
   */
  private final long maxMemory = Runtime.getRuntime().maxMemory() / 8;

  private final InodeLocks locks = new InodeLocks();
  private final Map<Long, List<Incarnation>> byInode = new ConcurrentHashMap<>();
  private final AtomicLong memory = new AtomicLong();
  private final AtomicBoolean freeing = new AtomicBoolean();

  public MappedFiles(
      Drafts drafts, InodeStore inodes, DraftReader reader, Invalidator invalidator) {
    this.drafts = drafts;
    this.inodes = inodes;
    this.reader = reader;
    this.invalidator = invalidator;
  }

  /** The incarnation must follow its inode by now. Wait for its pending drops afterwards. */
  public void opened(long kernelId, long handle) throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    locks.lock(inode);
    try {
      Incarnation file = find(kernelId);
      if (file == null) {
        file = new Incarnation(kernelId, new CachedPages(stateOf(inode)));
        byInode.computeIfAbsent(inode, key -> new CopyOnWriteArrayList<>()).add(file);
      }
      file.handles.add(handle);
    } finally {
      locks.unlock(inode);
    }
  }

  /** For any handle. The kernel releases one only when its pages have been written back. */
  public void closed(long kernelId, long handle) {
    long inode = InodeIncarnations.inodeOf(kernelId);
    if (find(kernelId) == null) {
      return;
    }
    locks.lock(inode);
    try {
      Incarnation file = find(kernelId);
      if (file != null && file.handles.remove(handle) && file.handles.isEmpty()) {
        memory.addAndGet(-file.charged);
        incarnationsOf(inode).remove(file);
        byInode.remove(inode, List.of());
      }
    } finally {
      locks.unlock(inode);
    }
  }

  public boolean contains(long kernelId) {
    return find(kernelId) != null;
  }

  public List<Long> kernelIds() {
    return byInode.values().stream().flatMap(List::stream).map(file -> file.kernelId).toList();
  }

  /** Whether a mapping is known to have changed the file since it was opened. */
  public boolean wasWrittenBack(long kernelId) {
    Incarnation file = find(kernelId);
    return file != null && file.writtenBack;
  }

  /** Whether the kernel is dropping the file's pages, and may have more to write back first. */
  public boolean isWritingBack(long inode) {
    return incarnationsOf(inode).stream()
        .anyMatch(
            file ->
                file.writtenBack
                    && (file.drops.get() > 0 || invalidator.isPending(file.kernelId, true)));
  }

  /** A reply tells the kernel that the file has at least this size. */
  public void noteSize(long kernelId, long size) {
    Incarnation file = find(kernelId);
    if (file != null) {
      file.pages.noteSize(size);
    }
  }

  /**
   * For a read that fills the page cache. Returns what it must read from: {@code content}, or a
   * later state of the file.
   */
  public Draft fill(long kernelId, long request, long offset, int length, Draft content)
      throws IOException {
    Incarnation file = find(kernelId);
    if (file == null) {
      return content;
    }
    long inode = InodeIncarnations.inodeOf(kernelId);
    return update(
        file,
        () -> {
          Drafts.Dirty dirty = drafts.dirty(inode);
          Draft now = contentOf(inode, dirty);
          file.pages.fill(request, offset, offset + length, stateOf(now, dirty));
          return now;
        });
  }

  /** In place of {@link Drafts#record}, with the file's lease and its write lock. */
  public void record(long kernelId, WriteOrigin origin, Draft current, Drafts.Step step)
      throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    locks.lock(inode);
    try {
      if (!byInode.containsKey(inode)) {
        drafts.record(inode, current, step);
        return;
      }
      FileState before = stateOf(current, drafts.dirty(inode));
      Incarnation file = find(kernelId);
      CachedPages.Recorder recorder = each -> recordForOthers(kernelId, current, before, each);
      if (file == null) {
        recorder.record(step);
      } else if (origin.kind() == WriteOrigin.Kind.WRITE_BACK) {
        file.writtenBack = true;
        file.pages.writeBack(step, before, memory.get() < maxMemory / 2, recorder);
      } else if (file.pages.change(origin, step, before, recorder)) {
        invalidator.invalidate(kernelId, true);
      }
    } finally {
      incarnationsOf(inode).forEach(this::charge);
      locks.unlock(inode);
    }
  }

  /** Runs the whole of a write-back's request. */
  public void writeBack(long kernelId, IoTask request) throws IOException {
    Incarnation file = find(kernelId);
    Set<CountDownLatch> running = file == null ? new HashSet<>() : file.writeBacks;
    CountDownLatch ended = new CountDownLatch(1);
    running.add(ended);
    try {
      request.run();
    } finally {
      running.remove(ended);
      ended.countDown();
    }
  }

  /**
   * Before Linux 6.16, neither {@code munmap} nor a drop waits for the write-backs that have begun.
   * Returns false if one takes too long.
   */
  @CanIgnoreReturnValue
  public boolean awaitWriteBacks(long kernelId) throws InterruptedIOException {
    Incarnation file = find(kernelId);
    long deadline = System.nanoTime() + WRITE_BACK_NANOS;
    try {
      for (CountDownLatch ended :
          file == null ? List.<CountDownLatch>of() : List.copyOf(file.writeBacks)) {
        if (!ended.await(deadline - System.nanoTime(), TimeUnit.NANOSECONDS)) {
          return false;
        }
      }
      return true;
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while mapped pages were written back");
    }
  }

  /** Drops the pages if the file has been changed elsewhere. See {@link #dropPages}. */
  public void refresh(long kernelId) throws IOException {
    Incarnation file = find(kernelId);
    long inode = InodeIncarnations.inodeOf(kernelId);
    if (file != null && update(file, () -> file.pages.isStale(stateOf(inode)))) {
      dropPages(kernelId);
    }
  }

  /**
   * Returns when the kernel has written back the dirty pages, and dropped them all. Call it with no
   * lock held, and not for a request that holds a page or truncates the file.
   */
  public void dropPages(long kernelId) throws IOException {
    dropPages(kernelId, false);
  }

  private void dropPages(long kernelId, boolean freeTwins) throws IOException {
    Incarnation file = find(kernelId);
    if (file != null) {
      long inode = InodeIncarnations.inodeOf(kernelId);
      CachedPages.Drop drop = update(file, () -> file.pages.beginDrop(stateOf(inode)));
      file.drops.incrementAndGet();
      try {
        invalidator.dropPagesNow(kernelId);
      } finally {
        file.drops.decrementAndGet();
      }
      boolean written = awaitWriteBacks(kernelId);
      update(
          file,
          () -> {
            file.pages.endDrop(drop, freeTwins && written);
            return drop;
          });
    }
  }

  private FileState recordForOthers(
      long kernelId, Draft current, FileState before, Drafts.Step step) throws IOException {
    long inode = InodeIncarnations.inodeOf(kernelId);
    List<CachedPages> others = new ArrayList<>();
    for (Incarnation other : incarnationsOf(inode)) {
      if (other.kernelId != kernelId) {
        other.pages.beforeChangeElsewhere(step, before);
        others.add(other.pages);
      }
    }
    drafts.record(inode, current, step);
    FileState after = stateOf(inode);
    others.forEach(pages -> pages.afterChangeElsewhere(after));
    return after;
  }

  @CanIgnoreReturnValue
  private <T> T update(Incarnation file, InodeLocks.Work<T> work) throws IOException {
    return locks.with(
        InodeIncarnations.inodeOf(file.kernelId),
        () -> {
          T result = work.run();
          charge(file);
          return result;
        });
  }

  /** Call it with the file's lock. */
  private void charge(Incarnation file) {
    if (file.handles.isEmpty()) {
      return;
    }
    Twins twins = file.pages.twins;
    long total = memory.get() + twins.memory() - file.charged;
    if (total > maxMemory && twins.memory() > Math.max(NEGLIGIBLE_BYTES, file.charged)) {
      twins.giveUp();
    }
    memory.addAndGet(twins.memory() - file.charged);
    file.charged = twins.memory();
    if (total > maxMemory / 8
        && file.charged > NEGLIGIBLE_BYTES
        && freeing.compareAndSet(false, true)) {
      Threads.start("free-twins", this::freeTwins);
    }
  }

  private void freeTwins() {
    try {
      for (Incarnation file : byInode.values().stream().flatMap(List::stream).toList()) {
        if (file.charged > NEGLIGIBLE_BYTES) {
          dropPages(file.kernelId, true);
        }
      }
    } catch (IOException e) {
      LOG.debug("Cannot drop outdated pages yet", e);
    } finally {
      freeing.set(false);
    }
  }

  private FileState stateOf(long inode) throws IOException {
    Drafts.Dirty dirty = drafts.dirty(inode);
    return stateOf(contentOf(inode, dirty), dirty);
  }

  private Draft contentOf(long number, Drafts.@Nullable Dirty dirty) throws IOException {
    if (dirty != null) {
      return dirty.draft();
    }
    Inode inode = inodes.load(number);
    return Draft.of(inode.content, inode.version);
  }

  /** A draft's bytes leave the spool when it is committed. Its {@code dirty} then has them. */
  private FileState stateOf(Draft draft, Drafts.@Nullable Dirty dirty) {
    long version = draft.version();
    if (dirty == null) {
      return new FileState(version, draft.size(), (offset, out) -> reader.read(draft, offset, out));
    }
    return new FileState(
        version,
        draft.size(),
        (offset, out) -> {
          Draft latest = dirty.draft();
          if (latest.version() != version) {
            throw new IOException("the version that its pages came from has been discarded");
          }
          reader.read(latest, offset, out);
        });
  }

  private @Nullable Incarnation find(long kernelId) {
    for (Incarnation file : incarnationsOf(InodeIncarnations.inodeOf(kernelId))) {
      if (file.kernelId == kernelId) {
        return file;
      }
    }
    return null;
  }

  private List<Incarnation> incarnationsOf(long inode) {
    return byInode.getOrDefault(inode, List.of());
  }
}
