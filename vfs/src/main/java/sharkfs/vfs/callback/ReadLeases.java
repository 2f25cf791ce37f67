package sharkfs.vfs.callback;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.OutageWait;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.IoTask;
import sharkfs.vfs.config.CurrentFormat;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.Invalidator;

/**
 * Decides what this node may cache, and brings its view up to date where nobody would call it back.
 * The leases last as long as the ZooKeeper session. The node takes them to have lapsed before
 * others can: when it loses its connection, finds that it has been stopped, or cannot answer a
 * callback.
 */
public final class ReadLeases {
  private static final Logger LOG = LoggerFactory.getLogger(ReadLeases.class);

  /** How long after losing its connection a node would rather wait than give an old answer. */
  private static final Duration RECONNECT_WAIT = Duration.ofSeconds(2);

  private static final long RECENT_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final int PARENTS_TRIED = 8;

  /** What restoring the leases needs of the rest of the node. */
  public interface Restoration {
    /** Makes sure that callbacks will reach this node. */
    void prepare() throws IOException;

    /** Drops what the callbacks that it has missed would have. */
    void dropChanging() throws IOException;
  }

  final OwnInterest interest;
  private final ZooKeeperClient zooKeeper;
  private final Journal journal;
  private final InterestZnodes znodes;
  private final Marks marks;
  private final ForeignDelegations delegations;
  private final Invalidator invalidator;
  private final CurrentFormat format;
  private final NodeSettings settings;
  private final Restoration restoration;
  private final ReentrantLock restoring = new ReentrantLock();

  /** Grows whenever the node may have lost the right to cache something. */
  private final AtomicLong stamp = new AtomicLong();

  private final AtomicLong lapses = new AtomicLong();

  /** The leases hold while this is the count of lapses. */
  private volatile long restoredAfter = -1;

  private volatile long restoredAt = System.nanoTime() - RECENT_NANOS;
  private volatile @Nullable Long upgradedAt;
  private volatile boolean started;
  private volatile boolean resigned;
  private volatile long tickNanos = System.nanoTime();
  private volatile long tickMillis = System.currentTimeMillis();

  ReadLeases(
      ZooKeeperClient zooKeeper,
      Journal journal,
      InterestZnodes znodes,
      Marks marks,
      ForeignDelegations delegations,
      Invalidator invalidator,
      CurrentFormat format,
      NodeSettings settings,
      Restoration restoration) {
    this.zooKeeper = zooKeeper;
    this.journal = journal;
    this.znodes = znodes;
    this.marks = marks;
    this.delegations = delegations;
    this.invalidator = invalidator;
    this.format = format;
    this.settings = settings;
    this.restoration = restoration;
    interest = new OwnInterest(znodes, journal);
  }

  /** A daemon that was killed leaves its interest until its session ends. */
  public void withdrawFormer() throws IOException {
    znodes.withdraw(settings.id());
  }

  /** Call it once callbacks are being answered. */
  public void start() {
    zooKeeper.onConnectionChange(this::lapse);
    tick();
    started = true;
  }

  /** For a node that has been unmounted, and may be committing for a long time yet. */
  public void stop() {
    boolean posted = isActive();
    started = false;
    lapse();
    try {
      if (posted && zooKeeper.isConnected()) {
        znodes.withdraw(settings.id());
      }
    } catch (IOException e) {
      LOG.debug("The interest will end with the session", e);
    }
  }

  /** For a live upgrade. Commits that were made ready before it may be a while on their way. */
  public void noteUpgrade() {
    upgradedAt = System.nanoTime();
  }

  /** Whether the commits that arrive now have called this node back. It never blocks. */
  public boolean areCommitsAnnounced() {
    Long upgrade = upgradedAt;
    return areHeld()
        && (upgrade == null || System.nanoTime() - upgrade > 2 * zooKeeper.timeout().toNanos());
  }

  /** Whether this node takes part in callbacks. If not, other nodes' commits are only pushed. */
  public boolean isActive() {
    return started && format.isAtLeast(2);
  }

  /** Whether every change to what it has cached waits for this node. It never blocks. */
  public boolean areHeld() {
    return restoredAfter == lapses.get()
        && zooKeeper.isConnected()
        && !hasStalled()
        && !journal.deferrals().isOvertaken();
  }

  /** How often they have lapsed. If it is the same as before, so is the node's session. */
  public long lapses() {
    return lapses.get();
  }

  /** Whether a call that is under way may have followed names from before a lapse. */
  public boolean wereJustRestored() {
    return System.nanoTime() - restoredAt < RECENT_NANOS;
  }

  /** Call it often, from a thread that nothing else holds up. */
  public void tick() {
    if (hasStalled()) {
      lapse();
    }
    tickNanos = System.nanoTime();
    tickMillis = System.currentTimeMillis();
  }

  /** Restores leases that have lapsed, and gives up those that were only taken in advance. */
  public void maintain() throws IOException {
    if (!isActive() || !zooKeeper.isConnected()) {
      return;
    } else if (resigned) {
      resigned = !invalidator.awaitPending(0, TimeUnit.SECONDS);
    }
    restore();
    if (areHeld()) {
      changeInterest(interest::narrow);
    }
  }

  public @Nullable String problem() {
    return resigned
        ? "this node could not answer another's callback, and may be out of date"
        : null;
  }

  /** Returns whether the leases hold, once it has tried to restore them if they had lapsed. */
  @CanIgnoreReturnValue
  public boolean confirm() throws IOException {
    return isActive() && (areHeld() || (ifConnected(this::restore) && areHeld()));
  }

  /** For a change that will need ZooKeeper in any case: waits out an outage, and then confirms. */
  public void awaitConfirmation() throws IOException {
    if (isActive() && !confirm()) {
      journal.sync();
      confirm();
    }
  }

  /**
   * Makes the view right about an inode, unless the node is cut off. Returns whether it had to
   * catch up with the journal; if not, the view must still be the one from which the inode was
   * read.
   *
   * @param parent a directory that names it, or zero
   */
  @CanIgnoreReturnValue
  public boolean refresh(Inode inode, long parent) throws IOException {
    if (!isActive()) {
      return false;
    }
    if (confirm()) {
      long missing = uncovered(journal.view(), inode, parent);
      if (missing >= 0) {
        cover(missing, missing + 1);
      }
      // The holder of a lease changes extended attributes without a mark.
      if (areHeld()
          && marks.foreign(journal.view(), inode.number) == null
          && (inode.lease == 0 || inode.lease == settings.id())) {
        return false;
      }
    }
    catchUp();
    return true;
  }

  /** As {@link #refresh}, for a file's bytes, which a mark does not concern. */
  public void coverPages(Inode file) throws IOException {
    long missing = uncovered(journal.view(), file, 0);
    if (missing >= 0 && !covers(Scopes.ofOpenFile(file.number))) {
      cover(missing, missing + 1);
    }
  }

  /** For a file that is open here and may lose the name by which it is covered. */
  public void coverOpenFile(long inode) throws IOException {
    coverOne(Scopes.ofOpenFile(inode));
  }

  /** Whether a file that has just been opened needs {@link #coverOpenFile}. */
  public boolean isLosingName(Inode file) throws IOException {
    Mark mark = isActive() ? Mark.find(journal.view(), file.number) : null;
    return file.links == 0 || (mark != null && mark.forbids(Callback.NAMES));
  }

  public void coverDirectory(long directory) throws IOException {
    coverOne(directory);
  }

  public void coverSnapshots() throws IOException {
    coverOne(Scopes.SNAPSHOTS);
  }

  /** Covers a directory that this node is about to make, and those that it will make next. */
  public void coverNewDirectory(long number) throws IOException {
    if (!covers(number)) {
      cover(number, InodeNumbers.endOfRange(number));
    }
  }

  /** Catches up with all earlier commits, unless the node is cut off. */
  public void catchUp() throws IOException {
    ifConnected(journal::sync);
  }

  /**
   * Has the node that may have deferred changes to an inode commit them, unless this one is cut
   * off. Returns false if there is no such node, or it is among those {@code asked} already.
   *
   * @param parent a directory that names it, or zero
   */
  @CanIgnoreReturnValue
  public boolean recallDelegation(Inode inode, long parent, Set<Long> asked) throws IOException {
    Delegation delegation =
        isActive() || settings.sharing() == SharingMode.STRICT
            ? delegations.over(journal.view(), inode, parent)
            : null;
    return delegation != null
        && asked.add(delegation.holder())
        && ifConnected(() -> delegations.recall(delegation, false));
  }

  /** Read it before asking what may be cached. The answer holds while it and the view stay. */
  public long stamp() {
    return stamp.get();
  }

  public boolean mayCacheAttributes(CatalogView view, Inode inode, long parent) throws IOException {
    return !settings.tracksOpenFiles()
        || (uncovered(view, inode, parent) < 0
            && !isMarked(view, inode.number, 0)
            && !isDelegated(view, inode, parent));
  }

  /** New names are not cached in a directory that others are changing: it is often locked. */
  public boolean mayCacheName(CatalogView view, Inode inode, long parent) throws IOException {
    return !settings.tracksOpenFiles()
        || (uncovered(view, inode, parent) < 0
            && !isMarked(view, inode.number, Callback.NAMES | Callback.OWNER)
            && !isMarked(view, parent, 0)
            && !isDelegated(view, inode, parent));
  }

  /** Its listing, and the names that it lacks. */
  public boolean mayCacheEntries(CatalogView view, long directory) throws IOException {
    return covers(directory)
        && !isMarked(view, directory, 0)
        && !(hearsCallbacks() && delegations.of(view, directory) != null);
  }

  /** Lets other nodes go on without this one, until its kernel has dropped what it must. */
  void resign(String reason) throws IOException {
    LOG.warn("Other nodes will go on without waiting for this one: {}", reason);
    resigned = true;
    lapse();
    try {
      znodes.withdraw(settings.id());
    } finally {
      lapse(); // In case they have been restored meanwhile.
    }
  }

  void lapse() {
    lapses.incrementAndGet();
    stamp.incrementAndGet();
  }

  /** See {@link OwnInterest#beginLeaving}. */
  boolean beginLeaving(long scope) {
    boolean began = areHeld() && interest.beginLeaving(scope);
    stamp.incrementAndGet();
    return began;
  }

  /** ZooKeeper's client notices a lost connection a third of a session before that ends. */
  private boolean hasStalled() {
    Duration limit = zooKeeper.timeout().dividedBy(10);
    return System.nanoTime() - tickNanos > limit.toNanos()
        || System.currentTimeMillis() - tickMillis > limit.toMillis(); // The machine has slept.
  }

  /** With no drops, any mark counts. */
  private boolean isMarked(CatalogView view, long inode, int drops) throws IOException {
    Mark mark = hearsCallbacks() ? marks.foreign(view, inode) : null;
    return mark != null && (drops == 0 || mark.forbids(drops));
  }

  private boolean isDelegated(CatalogView view, Inode inode, long parent) throws IOException {
    return hearsCallbacks() && delegations.over(view, inode, parent) != null;
  }

  private boolean hearsCallbacks() {
    return isActive() && zooKeeper.isConnected();
  }

  /**
   * While nobody can call this node back, it caches freely, and notes what it will have to post.
   */
  private boolean covers(long scope) {
    if (!settings.tracksOpenFiles()) {
      return true;
    } else if (!hearsCallbacks()) {
      interest.note(scope);
      return true;
    }
    return areHeld() && interest.covers(scope);
  }

  /** A scope that would cover the inode, or -1 if one does already. */
  private long uncovered(CatalogView view, Inode inode, long parent) throws IOException {
    if (!settings.tracksOpenFiles()) {
      return -1;
    }
    List<Long> scopes =
        inode.isDirectory()
            ? List.of(inode.number)
            : parent != 0
                ? List.of(parent)
                : Directories.parentsOf(view, inode.number, PARENTS_TRIED);
    for (long scope : scopes) {
      if (covers(scope)) {
        return -1;
      }
    }
    // Whoever has a deleted file open has covered it, unless no other node can know of it.
    return scopes.isEmpty() ? -1 : scopes.get(0);
  }

  private void coverOne(long scope) throws IOException {
    if (!covers(scope)) {
      cover(scope, scope + 1);
    }
  }

  private void cover(long from, long to) throws IOException {
    IoTask post =
        () -> {
          if (areHeld()) {
            changeInterest(() -> interest.cover(from, to, zooKeeper::isConnected));
          }
          if (!areHeld()) {
            interest.note(from);
            restore();
            journal.sync();
          }
        };
    if (!ifConnected(post)) {
      interest.note(from);
    }
  }

  private void changeInterest(OutageWait.Attempt<Boolean> change) throws IOException {
    boolean intact = false;
    try {
      intact = change.run();
    } finally {
      if (!intact) {
        lapse();
      }
    }
  }

  private void restore() throws IOException {
    journal.deferrals().awaitReplay();
    if (areHeld() || resigned) {
      return;
    }
    OwnInterest.lock(restoring, zooKeeper::isConnected);
    try {
      tick();
      long seen = lapses.get();
      if (restoredAfter != seen) {
        restoration.prepare();
        do {
          interest.repost(zooKeeper::isConnected);
          // Their holders do not know of this interest, and may be changing what is cached here.
          delegations.recallAll(interest::mayHaveCached);
          restoration.dropChanging();
        } while (!interest.isPosted());
        restoredAt = seen == 0 ? restoredAt : System.nanoTime();
        restoredAfter = seen;
      }
    } finally {
      restoring.unlock();
    }
  }

  /** Returns false if the node is cut off, in which case it serves what it has. */
  @CanIgnoreReturnValue
  private boolean ifConnected(IoTask step) throws IOException {
    while (zooKeeper.downtime().compareTo(RECONNECT_WAIT) < 0 && !OutageWait.isCancelled()) {
      try {
        if (zooKeeper.isConnected()) {
          return OutageWait.whileConnected(
              () -> {
                step.run();
                return true;
              });
        }
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(10));
      } catch (IOException e) {
        if (journal.refusal() != null) {
          return false;
        } else if (zooKeeper.isConnected()) {
          throw e;
        }
      }
    }
    return false;
  }
}
