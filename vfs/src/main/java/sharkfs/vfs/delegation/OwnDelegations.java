package sharkfs.vfs.delegation;

import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.callback.Callbacks;
import sharkfs.vfs.callback.Delegation;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.Journal;

/** Takes, uses and gives up this node's delegations. */
public final class OwnDelegations {
  private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** A recall of one also ends those that have not been used for this long. */
  private static final long IDLE_AT_RECALL_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

  private static final int MAX_HELD = 16_384;
  private static final int PER_COMMIT = 4096;

  /** While a tree is being removed, each commit takes up to this many of its directories. */
  private static final int TAKEN_AHEAD = 256;

  private static final int ENTRIES_SEARCHED = 2048;

  /** A file with more names is changed by a commit. */
  private static final int MAX_PARENTS = 16;

  /** About how many changes must have been deferred to make up for a recall. */
  private static final int CHANGES_PER_RECALL = 16;

  /** After this many recalls in a row that were not made up for, the node takes none for a time. */
  private static final int LOSSES_TOLERATED = 3;

  private final Journal journal;
  private final Coherence coherence;
  private final Callbacks callbacks;
  private final long self;
  private final Duration holdOff;
  private final long firstTerm = new SecureRandom().nextLong();

  /** When each was last used. It may have some that were asked for and not granted. */
  private final Map<Long, Long> held = new ConcurrentHashMap<>();

  /** The directories that are not to be taken again yet, with zero for all. */
  private final Map<Long, Boolean> heldOff;

  private final AtomicLong sinceRecall = new AtomicLong();
  private final AtomicInteger losses = new AtomicInteger();
  private final AtomicLong recalls = new AtomicLong();

  /** The version of the other nodes' interests that the latest grant has assumed. */
  private final AtomicInteger interestsAtGrant = new AtomicInteger();

  public OwnDelegations(Coherence coherence) {
    journal = coherence.journal();
    this.coherence = coherence;
    callbacks = coherence.callbacks();
    self = coherence.settings().id();
    holdOff = coherence.settings().tuning().bursts().holdOff();
    heldOff =
        Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(MAX_HELD)
            .expireAfterWrite(holdOff)
            .<Long, Boolean>build()
            .asMap();
  }

  /** How often other nodes have recalled one. */
  public long recalls() {
    return recalls.get();
  }

  /** Whether any can be used or taken now. */
  boolean areUsable() {
    return callbacks.readLeases.isActive() && callbacks.readLeases.areHeld();
  }

  /**
   * For a transaction that the guard has passed. Returns the groups that it depends on if this node
   * holds all that it concerns, and then adds the directories that it makes. Otherwise null.
   */
  @Nullable Set<Long> admit(Transaction transaction) throws IOException {
    long term = term();
    Concern concern = concernOf(transaction, transaction.groupsOfBody());
    if (concern == null || !areUsable()) {
      return null;
    }
    Set<Long> groups = new HashSet<>(concern.inodes());
    for (long directory : concern.existing()) {
      if (!new Delegation(directory, self, term).equals(Delegation.find(transaction, directory))) {
        return null;
      }
      groups.add(CatalogKeys.delegation(directory).group());
    }
    // Whoever has posted an interest since the grant knows of it. Whoever did before must be known.
    for (Transaction.Assumption interests : transaction.assumptions()) {
      if (interests.version() - interestsAtGrant.get() < 0) {
        return null;
      }
    }
    for (long directory : concern.made()) {
      if (take(transaction, directory, term)) {
        groups.add(CatalogKeys.delegation(directory).group());
      }
    }
    concern.existing().forEach(this::touch);
    sinceRecall.incrementAndGet();
    return groups;
  }

  /** Has a transaction that is about to be committed take the directories that it changes. */
  void request(Transaction transaction) throws IOException {
    long term = term();
    if (!areUsable() || heldOff.containsKey(0L)) {
      return;
    }
    List<Long> edited =
        transaction.editsOfBody().stream().map(edit -> edit.key().group()).distinct().toList();
    Concern concern = concernOf(transaction, edited);
    if (concern == null) {
      return;
    }
    Set<Long> wanted = new HashSet<>();
    for (long directory : concern.existing()) {
      if (Inode.find(transaction, directory) != null) {
        wanted.add(directory);
      }
    }
    if (wanted.size() < concern.existing().size()) {
      addUnwatchedBelow(transaction.beforeBody(), wanted); // A tree is being removed.
    }
    boolean any = false;
    for (long directory : wanted) {
      Delegation present = Delegation.find(transaction, directory);
      if (new Delegation(directory, self, term).equals(present)) {
        touch(directory);
      } else if ((present == null || present.holder() == self)
          && !heldOff.containsKey(directory)
          && (holdOff.isZero() || !callbacks.marks.isUsedByOthers(transaction, directory))) {
        any |= take(transaction, directory, term);
      }
    }
    for (long directory : concern.made()) {
      any |= take(transaction, directory, term);
    }
    if (any) {
      Transaction.Assumption interests = callbacks.guard.interestsAsRead();
      transaction.assume(interests);
      interestsAtGrant.accumulateAndGet(
          interests.version(), (old, now) -> now - old > 0 ? now : old);
    }
  }

  /** Commits what has been deferred, and ends a delegation, or with zero all of them. */
  public void answer(long directory, boolean toChange) throws IOException {
    recalls.incrementAndGet();
    boolean loss = sinceRecall.getAndSet(0) < CHANGES_PER_RECALL;
    if (directory != 0 && (loss || toChange)) {
      heldOff.put(directory, true);
    }
    if (!loss) {
      losses.set(0);
    } else if (directory != 0 && losses.incrementAndGet() >= LOSSES_TOLERATED) {
      heldOff.put(0L, true);
    }
    if (directory == 0) {
      releaseAll();
    } else if (CatalogKeys.isInode(directory)) {
      held.putIfAbsent(directory, System.nanoTime());
      release(unusedFor(IDLE_AT_RECALL_NANOS, Set.of(directory)));
    }
    journal.commitDeferred();
  }

  public void releaseIdle() throws IOException {
    release(unusedFor(IDLE_NANOS, Set.of()));
  }

  /** Those that an earlier process took under this node's id too. */
  public void releaseAll() throws IOException {
    for (Delegation each : Delegation.list(journal.committed())) {
      if (each.holder() == self) {
        held.putIfAbsent(each.directory(), System.nanoTime());
      }
    }
    release(unusedFor(Long.MIN_VALUE, Set.of()));
  }

  /**
   * What a body concerns.
   *
   * @param existing the directories that it uses, or that name the other inodes which it uses
   * @param made the directories that it makes
   */
  private record Concern(List<Long> inodes, Set<Long> existing, List<Long> made) {}

  /** Null if no delegation could cover the groups. */
  private @Nullable Concern concernOf(Transaction transaction, List<Long> groups)
      throws IOException {
    CatalogReader before = transaction.beforeBody();
    Concern concern = new Concern(new ArrayList<>(), new HashSet<>(), new ArrayList<>());
    for (long number : groups) {
      if (!CatalogKeys.isInode(number)) {
        continue;
      }
      concern.inodes().add(number);
      Inode inode = Inode.find(before, number);
      if (inode == null) {
        Inode made = Inode.find(transaction, number);
        if (made != null && made.isDirectory()) {
          concern.made().add(number);
        }
      } else if (inode.isDirectory()) {
        concern.existing().add(number);
      } else if (inode.links == 0
          || inode.links > MAX_PARENTS
          || (inode.lease != 0 && !isUnseen(inode))) {
        return null;
      } else {
        concern.existing().addAll(Directories.parentsOf(before, number, MAX_PARENTS));
      }
    }
    return concern;
  }

  /** Adds some of the directories below these, in which no other node has an interest. */
  private void addUnwatchedBelow(CatalogReader catalog, Set<Long> directories) throws IOException {
    Deque<Long> unlisted = new ArrayDeque<>(directories);
    AtomicInteger entriesLeft = new AtomicInteger(ENTRIES_SEARCHED);
    while (!unlisted.isEmpty() && entriesLeft.get() > 0 && directories.size() < TAKEN_AHEAD) {
      Directories.list(
          catalog,
          unlisted.remove(),
          Long.MAX_VALUE,
          entry -> {
            if (entry.isDirectory() && !callbacks.guard.isOfInterest(entry.inode())) {
              directories.add(entry.inode());
              unlisted.add(entry.inode());
            }
            return entriesLeft.decrementAndGet() > 0 && directories.size() < TAKEN_AHEAD;
          });
    }
  }

  /** Otherwise another node may have it open, and say so only in answer to a callback. */
  private boolean isUnseen(Inode file) {
    return file.lease == self && coherence.leases().held().isUnseen(file.number);
  }

  private boolean take(Transaction transaction, long directory, long term) {
    if (held.size() >= MAX_HELD) {
      return false;
    }
    new Delegation(directory, self, term).save(transaction);
    touch(directory);
    return true;
  }

  private void touch(long directory) {
    held.put(directory, System.nanoTime());
  }

  /** Others end a delegation only after its session, so one of this term still stands. */
  private long term() {
    return firstTerm + callbacks.readLeases.lapses();
  }

  private List<Map.Entry<Long, Long>> unusedFor(long nanos, Set<Long> andAlso) {
    long now = System.nanoTime();
    return held.entrySet().stream()
        .filter(each -> now - each.getValue() > nanos || andAlso.contains(each.getKey()))
        .map(each -> Map.entry(each.getKey(), each.getValue()))
        .toList();
  }

  /** Each comes with the time of its last use. */
  private void release(List<Map.Entry<Long, Long>> due) throws IOException {
    for (int from = 0; from < due.size(); from += PER_COMMIT) {
      List<Map.Entry<Long, Long>> some = due.subList(from, Math.min(due.size(), from + PER_COMMIT));
      journal.commit(
          transaction -> {
            for (Map.Entry<Long, Long> each : some) {
              Delegation delegation = Delegation.find(transaction, each.getKey());
              if (delegation != null && delegation.holder() == self) {
                transaction.remove(CatalogKeys.delegation(each.getKey()));
              }
            }
            return some;
          });
      some.forEach(each -> held.remove(each.getKey(), each.getValue()));
    }
  }
}
