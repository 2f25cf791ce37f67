package sharkfs.vfs.kernel;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.LongPredicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.KernelCaches;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodePaths;

/**
 * Tells the kernel of changes that it did not make, from threads that hold no lock. Only things
 * that the kernel may have are queued, and each once, so the queues are no larger than its caches.
 *
 * <p>Dropping a name waits for its directory's lock, and dropping pages for the locks of those
 * pages. A request may hold either for long, so each directory and each range has its own queue.
 */
public final class Invalidator {
  private static final Logger LOG = LoggerFactory.getLogger(Invalidator.class);
  private static final long TIMEOUT_NANOS = TimeUnit.SECONDS.toNanos(60);

  /** How long a reply may take to become an inode in the kernel, in calls of {@link #retry}. */
  private static final int RETRIES = 100;

  /** An incarnation's attributes and, unless the range is empty, those of its pages. */
  private record InodeDrop(long kernelId, long from, long to) {
    InodeDrop(long kernelId, boolean data) {
      this(kernelId, 0, data ? Long.MAX_VALUE : 0);
    }

    /** Attributes alone never wait, and so share one. */
    InodeDrop queue() {
      return from == to ? ATTRIBUTES_QUEUE : this;
    }

    // Written out, since the generated ones are slow until they have been compiled.
    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof InodeDrop that
          && kernelId == that.kernelId
          && from == that.from
          && to == that.to;
    }

    @Override
    public int hashCode() {
      return Long.hashCode(kernelId + from);
    }
  }

  private static final InodeDrop ATTRIBUTES_QUEUE = new InodeDrop(0, false);

  /** One name or, if that is null, all the names of the inode. */
  private record NameDrop(long inode, @Nullable Name name, boolean expireOnly) {}

  private final WorkQueues<InodeDrop, InodeDrop> inodes =
      new WorkQueues<>("invalidate-inodes", this::drop);
  private final WorkQueues<Long, NameDrop> names = new WorkQueues<>("invalidate-names", this::drop);
  private final WorkQueues<Long, NameDrop> links = new WorkQueues<>("find-names", this::drop);

  private final Map<InodeDrop, Integer> missed = new ConcurrentHashMap<>();
  private final Set<NameDrop> failed = ConcurrentHashMap.newKeySet();
  private volatile KernelCaches kernel = KernelCaches.NONE;
  private volatile Supplier<CatalogReader> catalog = () -> CatalogReader.NONE;

  public void attach(KernelCaches kernel, Supplier<CatalogReader> catalog) {
    this.kernel = kernel;
    this.catalog = catalog;
  }

  public void invalidate(long kernelId, boolean data) {
    add(new InodeDrop(kernelId, data));
  }

  /** Drops the attributes, and the pages that overlap a range of bytes. */
  @CanIgnoreReturnValue
  public Completion invalidatePages(long kernelId, long from, long to) {
    InodeDrop drop = new InodeDrop(kernelId, from, to);
    add(drop);
    return inodes.completionOf(drop.queue());
  }

  public int pageBytes() {
    return kernel.pageBytes();
  }

  /** The offset of the page that has this one. */
  public long pageStart(long offset) {
    return offset - offset % kernel.pageBytes();
  }

  /** Also detaches what is mounted on the name, or below it. */
  public void invalidateName(long parent, Name name) {
    names.add(parent, new NameDrop(parent, name, false));
  }

  /** As {@link #invalidateName}, but if the kernel can, it only looks the name up again. */
  public void expireName(long parent, Name name) {
    names.add(parent, new NameDrop(parent, name, true));
  }

  /** As {@link #expireName}, as a precaution: {@link #namesIn} does not wait for it. */
  void recheckName(long parent, Name name) {
    names.add(-parent, new NameDrop(parent, name, true));
  }

  /** Whether {@link #expireName} is harmless to a name that is still right. */
  public boolean canExpireNames() {
    return kernel.canExpireNames();
  }

  void invalidateAllNames() {
    kernel.dropAllNames();
  }

  public void invalidateNamesOf(long inode, boolean expireOnly) {
    links.add(0L, new NameDrop(inode, null, expireOnly));
  }

  /** Follows a stale name that the kernel is moving before it could be told to drop it. */
  public void moved(DirectoryEntry entry, long fromParent, long toParent, Name toName) {
    if (links.isPending(0L, new NameDrop(entry.inode(), null, false))
        || links.isPending(0L, new NameDrop(entry.inode(), null, true))
        || isPending(fromParent, entry.name())) {
      expireName(toParent, toName);
    }
  }

  /** See {@link KernelCaches#visit}. */
  void lookUp(List<Long> directories, boolean inUse) throws IOException {
    CatalogReader now = catalog.get();
    List<List<Name>> paths = new ArrayList<>();
    for (long directory : directories) {
      if (Inode.find(now, directory) != null) {
        paths.add(InodePaths.namesTo(now, directory));
      }
    }
    kernel.visit(paths, inUse);
  }

  /** It never waits. Returns false if the kernel does not have the incarnation, or not yet. */
  @CanIgnoreReturnValue
  public boolean dropAttributesNow(long kernelId) {
    return kernel.dropInode(kernelId, 0, 0);
  }

  /** For a request that holds no page of the incarnation locked. */
  public void dropPagesNow(long kernelId) {
    drop(new InodeDrop(kernelId, true));
  }

  /**
   * Tries again for inodes that the kernel did not have. It may have been about to forget them, or
   * about to make them from a reply that was already out of date.
   */
  public void retry(LongPredicate isReferenced) {
    missed
        .entrySet()
        .removeIf(
            drop -> drop.getValue() > RETRIES || !isReferenced.test(drop.getKey().kernelId()));
    missed.keySet().forEach(this::add);
    for (NameDrop drop : List.copyOf(failed)) {
      failed.remove(drop);
      links.add(0L, drop);
    }
  }

  /** Of the names that are being dropped in a directory. */
  public Completion namesIn(long directory) {
    return names.completionOf(directory);
  }

  public boolean isPending(long parent, Name name) {
    return names.isPending(parent, new NameDrop(parent, name, false))
        || names.isPending(parent, new NameDrop(parent, name, true));
  }

  /** Whether the kernel may have attributes or pages that it is about to be told to drop. */
  public boolean isPending(long kernelId, boolean data) {
    InodeDrop drop = new InodeDrop(kernelId, data);
    return inodes.isPending(drop.queue(), drop) || missed.containsKey(drop);
  }

  /** Returns whether the kernel was told of everything so far within that time. */
  @CanIgnoreReturnValue
  public boolean awaitPending(long time, TimeUnit unit) throws InterruptedIOException {
    long deadline = System.nanoTime() + unit.toNanos(time);
    // Each of these can add to those after it.
    for (WorkQueues<?, ?> queues : List.of(inodes, links, names)) {
      if (!queues.completion().await(deadline - System.nanoTime())) {
        return false;
      }
    }
    return true;
  }

  /** Waits until the kernel has been told of everything so far. Never call it for a request. */
  public void awaitPending() throws IOException {
    require(awaitPending(TIMEOUT_NANOS, TimeUnit.NANOSECONDS));
  }

  /** Of the drop of all of an incarnation's pages, if one is pending. */
  public Completion pagesOf(long kernelId) {
    return inodes.completionOf(new InodeDrop(kernelId, true));
  }

  /**
   * As {@link #awaitPending()} for one incarnation, for a request that holds no page of it locked.
   */
  public void awaitPending(long kernelId) throws IOException {
    require(pagesOf(kernelId).await(TIMEOUT_NANOS));
    if (isPending(kernelId, false)) {
      dropAttributesNow(kernelId);
    }
  }

  public void stop() {
    List.of(inodes, links, names).forEach(WorkQueues::stop);
  }

  private static void require(boolean done) throws IOException {
    if (!done) {
      throw new IOException("the kernel is slow to drop its caches; try again");
    }
  }

  private void add(InodeDrop drop) {
    inodes.add(drop.queue(), drop);
  }

  private void drop(InodeDrop drop) {
    if (kernel.dropInode(drop.kernelId(), drop.from(), drop.to())) {
      missed.remove(drop);
    } else {
      missed.merge(drop, 1, Integer::sum);
    }
  }

  private void drop(NameDrop drop) {
    Name name = drop.name();
    if (name != null) {
      kernel.dropName(drop.inode(), name, drop.expireOnly());
      return;
    }
    try {
      for (Directories.Link link :
          Directories.linksOf(catalog.get(), drop.inode(), Integer.MAX_VALUE)) {
        names.add(
            link.directory(),
            new NameDrop(link.directory(), link.entry().name(), drop.expireOnly()));
      }
    } catch (IOException e) {
      LOG.debug("Cannot find the names of inode {} yet", drop.inode(), e);
      failed.add(drop);
    }
  }
}
