package sharkfs.vfs.cluster;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.SessionFullException;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.common.ErrorMessages;
import sharkfs.common.IoTask;
import sharkfs.common.OutageException;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.FileHandles;
import sharkfs.vfs.kernel.InodeIncarnations;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.kernel.SnapshotDirectory;
import sharkfs.vfs.write.DraftCommitter;

/**
 * {@code flock} and {@code fcntl} locks across nodes. Getting one brings the file up to date, and
 * giving one up commits it; see {@link LockCoherence}.
 */
public final class FileLocks {
  private static final Logger LOG = LoggerFactory.getLogger(FileLocks.class);
  private static final int MAX_PER_FILE = 4096;

  /** Each takes an ephemeral znode, and the session must keep room for those of other kinds. */
  private static final int MAX_FILES = 10_000;

  private static final long WARNING_NANOS = TimeUnit.MINUTES.toNanos(1);
  private static final Duration INTERRUPT_CHECK = Duration.ofMillis(50);

  /** How long a free lock is left for those who have waited longer. Forever could deadlock. */
  private static final long YIELD_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

  private enum Attempt {
    GRANTED,
    HELD,
    RESERVED
  }

  /** A call that wants a lock. */
  private static final class Waiter {
    final RangeLock lock;
    final boolean singleNode;
    final WakeSignal signal = new WakeSignal();
    LockClaims.@Nullable Waiting waiting;
    long freeSince = System.nanoTime();

    /** What its owner held of the range when it was granted. */
    List<RangeLock> replaced = List.of();

    /** How many sessions had been lost when it was granted. */
    long sessionsLost;

    /** Whether other nodes have been kept from the file since before it was granted. */
    boolean keptHere;

    Waiter(RangeLock lock, boolean singleNode) {
      this.lock = lock;
      this.singleNode = singleNode;
    }
  }

  private final FileHandles handles;
  private final LockTable table;
  private final LockCoherence coherence;
  private final SingleNodeFiles singleNodeFiles;
  private final IoTask confirmPresence;
  private final LateCloses closes = new LateCloses();
  private final Map<Waiter, Long> waiters = new ConcurrentHashMap<>();

  /** Locks that are granted, and of which their callers have not been told yet. */
  private final Map<Waiter, Long> refreshing = new ConcurrentHashMap<>();

  /**
   * The kernel sends only so many releases and write-backs at once, and the first await the second.
   */
  private final Semaphore releasePermits = new Semaphore(512);

  private final AtomicLong sessionsLost = new AtomicLong();
  private volatile long warnedAt = System.nanoTime() - WARNING_NANOS;

  public FileLocks(
      KernelState kernel,
      Journal journal,
      DraftCommitter committer,
      Leases leases,
      SharedMappings mappings,
      LockZnodes znodes,
      IoTask confirmPresence) {
    handles = kernel.handles();
    table = new LockTable(znodes, this::wake);
    coherence = new LockCoherence(kernel, journal, mappings, committer, leases, confirmPresence);
    singleNodeFiles = new SingleNodeFiles(journal);
    this.confirmPresence = confirmPresence;
  }

  /** A lock that is in the way of the given one, if there is any. */
  public Optional<RangeLock> test(long kernelId, RangeLock lock) throws IOException {
    if (SnapshotDirectory.owns(kernelId)) {
      return Optional.empty();
    }
    long inode = InodeIncarnations.inodeOf(kernelId);
    closes.await(() -> table.conflict(inode, lock), false);
    Optional<RangeLock> here = table.conflict(inode, lock);
    if (here.isPresent()) {
      return here;
    }
    List<LockClaims> others = table.read(inode, lock, null).others();
    if (isKeptElsewhere(inode, lock, isSingleNode(inode, lock), others)) {
      return Optional.of(RangeLock.WHOLE_FILE);
    }
    return others.stream().flatMap(c -> c.held().stream()).filter(lock::excludes).findFirst();
  }

  /**
   * Waits if {@code interrupted} is given, until that says to stop; otherwise fails with EAGAIN.
   */
  public void lock(long kernelId, RangeLock lock, @Nullable BooleanSupplier interrupted)
      throws IOException {
    if (SnapshotDirectory.owns(kernelId)) {
      return; // Nobody can write what it would guard.
    }
    long inode = InodeIncarnations.inodeOf(kernelId);
    confirmPresence.run();
    if (table.files().size() >= MAX_FILES && !table.files().contains(inode)) {
      throw refusal(
          "this node holds or awaits locks on " + MAX_FILES + " files, which is the limit");
    }
    boolean singleNode = isSingleNode(inode, lock);
    if (singleNode) {
      handles.requireUnfenced(kernelId, lock.handle());
    }
    if (lock.flock() || !lock.exclusive()) {
      // flock gives up the old lock first, and fcntl may be giving up the right to write.
      release(
          inode,
          held -> held.hasOwnerOf(lock) && held.exclusive() != lock.exclusive(),
          held -> lock.flock() ? lock.removedFrom(held) : held,
          held -> ProcessMappings.of(lock.pid()));
    }
    Waiter waiter = new Waiter(lock, singleNode);
    waiters.put(waiter, inode);
    try {
      await(inode, waiter, interrupted);
    } catch (SessionFullException e) {
      throw refusal(ErrorMessages.describe(e));
    } finally {
      waiters.remove(waiter);
      if (waiter.waiting != null) {
        table.guards.with(
            inode, () -> table.post(inode, table.claimsOn(inode).without(waiter.waiting)));
      }
    }
    try {
      if (!waiter.keptHere) {
        // A database locks its main file before it waits for another node to finish with it.
        coherence.afterTaking(
            kernelId, lock.handle(), singleNode ? singleNodeFiles.guardedBy(inode) : List.of());
      }
    } catch (IOException e) {
      undo(inode, waiter, e);
      throw e;
    } finally {
      refreshing.remove(waiter);
    }
    if (sessionsLost.get() != waiter.sessionsLost) {
      // A new try would hide from the owner that the lock which it had before has lapsed too.
      String why = "the lock expired while the file was being brought up to date";
      IOException lapse =
          waiter.replaced.isEmpty() ? new OutageException(why) : new IOException(why);
      undo(inode, waiter, lapse);
      throw lapse;
    }
  }

  /** Frees the range of {@code lock} for its owner. Its {@code pid} is the caller's. */
  public void unlock(long kernelId, RangeLock lock) throws IOException {
    if (!SnapshotDirectory.owns(kernelId)) {
      release(
          InodeIncarnations.inodeOf(kernelId),
          lock::overlapsOwn,
          lock::removedFrom,
          held -> ProcessMappings.of(lock.pid()));
    }
  }

  /** A thread has closed one of its process's descriptors for the file. */
  public void releaseOwner(long kernelId, long handle, long owner, int thread) throws IOException {
    if (SnapshotDirectory.owns(kernelId)) {
      return;
    }
    long inode = InodeIncarnations.inodeOf(kernelId);
    RangeLock all = new RangeLock(false, true, 0, Long.MAX_VALUE, owner, handle, thread);
    release(inode, all::overlapsOwn, all::removedFrom, held -> ProcessMappings.ofClosing(thread));
    closes.closed(
        handle,
        thread,
        () -> table.claimsOn(inode).held().stream().anyMatch(held -> held.handle() == handle));
  }

  /** The last descriptor and mapping of an open file have gone. */
  public void releaseHandle(long kernelId, long handle) throws IOException {
    Predicate<RangeLock> its = held -> held.handle() == handle;
    OptionalInt closer = closes.releasing(handle);
    boolean mayWait = releasePermits.tryAcquire();
    try {
      release(
          InodeIncarnations.inodeOf(kernelId),
          its,
          held -> held.stream().filter(its.negate()).toList(),
          held ->
              mayWait
                  ? ProcessMappings.ofEither(held.pid(), closer.orElse(held.pid()))
                  : ProcessMappings.NONE);
    } finally {
      releasePermits.release(mayWait ? 1 : 0);
      closes.released(handle);
    }
  }

  /** Others may have had the locks since, so what was being written under them must stop. */
  public void sessionLost() {
    sessionsLost.incrementAndGet();
    table.clear().forEach(this::fenceWritersUnder);
    waiters.keySet().forEach(waiter -> waiter.signal.raise());
  }

  /** Repairs the claims that failed requests left in ZooKeeper. */
  public void repairZnodes() throws IOException {
    table.repairZnodes();
  }

  private void fenceWritersUnder(long inode, LockClaims lost) {
    if (knownToOwners(inode, lost.held()).isEmpty()) {
      return;
    }
    handles.fence(inode);
    try {
      if (lost.singleNode()) {
        singleNodeFiles.guardedBy(inode).forEach(handles::fence);
      }
    } catch (IOException e) {
      LOG.warn(
          "Cannot stop the writers of a database whose locks are lost: {}",
          ErrorMessages.describe(e));
    }
  }

  private boolean isSingleNode(long inode, RangeLock lock) throws IOException {
    return !lock.flock()
        && (table.claimsOn(inode).singleNode() || singleNodeFiles.recognizes(inode, lock));
  }

  /** Whether the file is for one node at a time, and another has it. The log then says so. */
  private boolean isKeptElsewhere(
      long inode, RangeLock lock, boolean singleNode, List<LockClaims> others) throws IOException {
    boolean kept =
        !lock.flock()
            && others.stream()
                .filter(other -> singleNode || other.singleNode())
                .flatMap(other -> other.held().stream())
                .anyMatch(RangeLock.WHOLE_FILE::excludes);
    if (kept) {
      singleNodeFiles.explainRefusal(inode);
    }
    return kept;
  }

  private List<RangeLock> knownToOwners(long inode, List<RangeLock> held) {
    List<RangeLock> known = held;
    for (Map.Entry<Waiter, Long> grant : refreshing.entrySet()) {
      if (grant.getValue() == inode) {
        known = grant.getKey().lock.undoneIn(known, grant.getKey().replaced);
      }
    }
    return known;
  }

  private FsException refusal(String reason) {
    if (System.nanoTime() - warnedAt >= WARNING_NANOS) {
      warnedAt = System.nanoTime();
      LOG.warn("Refusing locks with ENOLCK: {}", reason);
    }
    return Errno.ENOLCK.exception();
  }

  private void await(long inode, Waiter waiter, @Nullable BooleanSupplier interrupted)
      throws IOException {
    if (interrupted == null) {
      closes.await(() -> table.conflict(inode, waiter.lock), true);
    }
    while (true) {
      Attempt attempt = table.guards.with(inode, () -> attempt(inode, waiter, interrupted != null));
      if (attempt == Attempt.GRANTED) {
        return;
      } else if (interrupted == null) {
        throw Errno.EAGAIN.exception();
      }
      while (!waiter.signal.poll(INTERRUPT_CHECK)
          && attempt != Attempt.RESERVED
          && !interrupted.getAsBoolean()) {
        waiter.freeSince = System.nanoTime();
      }
      if (interrupted.getAsBoolean()) {
        throw Errno.EINTR.exception();
      }
    }
  }

  private Attempt attempt(long inode, Waiter waiter, boolean willWait) throws IOException {
    while (true) {
      LockZnodes.Reading reading = table.read(inode, waiter.lock, willWait ? waiter.signal : null);
      confirmPresence.run();
      waiter.sessionsLost = sessionsLost.get();
      if (isKeptElsewhere(inode, waiter.lock, waiter.singleNode, reading.others())) {
        throw (willWait ? Errno.ENOLCK : Errno.EAGAIN).exception();
      }
      LockClaims mine = table.claimsOn(inode);
      Attempt verdict = decide(inode, waiter, reading, willWait);
      if (verdict != Attempt.GRANTED) {
        if (willWait
            && mine.queued().stream().noneMatch(waiting -> waiting.equals(waiter.waiting))) {
          waiter.waiting =
              waiter.waiting != null
                  ? waiter.waiting
                  : new LockClaims.Waiting(waiter.lock, reading.ticket());
          table.enqueue(inode, reading.session(), waiter.waiting);
        }
        return verdict;
      }
      LockClaims next =
          new LockClaims(
              waiter.lock.addedTo(mine.held()),
              mine.without(waiter.waiting).queued(),
              mine.singleNode() || waiter.singleNode);
      if (next.held().size() > MAX_PER_FILE) {
        throw Errno.ENOLCK.exception();
      }
      if (table.take(inode, reading, next)) {
        waiter.waiting = null;
        waiter.replaced = waiter.lock.ownedWithin(mine.held());
        waiter.keptHere = mine.singleNode() && waiter.singleNode && !isRefreshing(inode);
        refreshing.put(waiter, inode);
        return Attempt.GRANTED;
      }
    }
  }

  /** Whether a lock that was granted earlier is still bringing the file up to date. */
  private boolean isRefreshing(long inode) {
    return refreshing.entrySet().stream()
        .anyMatch(grant -> grant.getValue() == inode && !grant.getKey().keptHere);
  }

  private Attempt decide(long inode, Waiter waiter, LockZnodes.Reading reading, boolean willWait) {
    RangeLock lock = waiter.lock;
    if (table.conflict(inode, lock).isPresent()
        || reading.others().stream()
            .flatMap(other -> other.held().stream())
            .anyMatch(lock::excludes)) {
      waiter.freeSince = System.nanoTime();
      return Attempt.HELD;
    }
    long ticket = waiter.waiting == null ? Long.MAX_VALUE : waiter.waiting.ticket();
    boolean reserved =
        willWait
            && System.nanoTime() - waiter.freeSince < YIELD_NANOS
            && table.claimsOn(inode).held().stream().noneMatch(lock::hasOwnerOf)
            && Stream.concat(reading.others().stream(), Stream.of(table.claimsOn(inode)))
                .flatMap(claims -> claims.queued().stream())
                .anyMatch(waiting -> waiting.ticket() < ticket && lock.excludes(waiting.lock()));
    return reserved ? Attempt.RESERVED : Attempt.GRANTED;
  }

  /**
   * Leaves the owner with what it held before a grant. A downgrade cannot be taken back, since
   * others may be reading by now, so the writes that relied on the old lock are stopped.
   */
  private void undo(long inode, Waiter granted, IOException failure) {
    RangeLock lock = granted.lock;
    if (!lock.exclusive() && granted.replaced.stream().anyMatch(RangeLock::exclusive)) {
      handles.fence(inode);
    }
    try {
      release(
          inode,
          lock::overlapsOwn,
          held -> lock.undoneIn(held, granted.replaced),
          held -> ProcessMappings.NONE);
    } catch (IOException e) {
      failure.addSuppressed(e);
    }
  }

  /**
   * The locks go even if the commit fails, since the lease still keeps others from old bytes.
   *
   * @param holder the mappings of the process that gives up one of the affected locks
   */
  private void release(
      long inode,
      Predicate<RangeLock> affected,
      UnaryOperator<List<RangeLock>> change,
      Function<RangeLock, ProcessMappings> holder)
      throws IOException {
    Optional<RangeLock> going = table.claimsOn(inode).held().stream().filter(affected).findAny();
    if (going.isEmpty()) {
      return;
    }
    try {
      if (!staysHere(inode, change)) {
        coherence.beforeGivingUp(inode, () -> holder.apply(going.get()).changedUnder(going.get()));
      }
    } finally {
      table.guards.with(inode, () -> commitAndPost(inode, change));
    }
  }

  private LockClaims commitAndPost(long inode, UnaryOperator<List<RangeLock>> change)
      throws IOException {
    try {
      if (!staysHere(inode, change)) {
        coherence.commit(inode);
      }
    } finally {
      LockClaims claims = table.claimsOn(inode);
      table.post(inode, claims.holding(change.apply(claims.held())));
    }
    return table.claimsOn(inode);
  }

  /** Whether other nodes are kept from the file after the change as before it. */
  private boolean staysHere(long inode, UnaryOperator<List<RangeLock>> change) {
    LockClaims claims = table.claimsOn(inode);
    return claims.singleNode() && claims.hidesChangeTo(claims.holding(change.apply(claims.held())));
  }

  private void wake(long inode) {
    closes.wake();
    waiters.forEach(
        (waiter, file) -> {
          if (file == inode) {
            waiter.signal.raise();
          }
        });
  }
}
