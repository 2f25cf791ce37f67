package sharkfs.vfs.cluster;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongConsumer;
import org.apache.zookeeper.Watcher;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.inode.InodeLocks;

/** This node's claims on files, and keeping their znodes in step with them. */
final class LockTable {
  private record Posted(LockClaims claims, long session) {}

  /** A file's guard, held while its claims are changed. */
  final InodeLocks guards = new InodeLocks();

  private final LockZnodes znodes;
  private final LongConsumer changed;
  private final Map<Long, Posted> posted = new ConcurrentHashMap<>();

  /** Files whose znodes may claim more than they should, because a request failed. */
  private final Map<Long, Long> unconfirmed = new ConcurrentHashMap<>();

  /** {@code changed} is told of each file whose claims change. */
  LockTable(LockZnodes znodes, LongConsumer changed) {
    this.znodes = znodes;
    this.changed = changed;
  }

  LockClaims claimsOn(long inode) {
    Posted mine = posted.get(inode);
    return mine == null ? LockClaims.NONE : mine.claims();
  }

  /** The files on which it holds or awaits locks. */
  Set<Long> files() {
    return posted.keySet();
  }

  /** A lock of another owner on this node that is in the way of the given one. */
  Optional<RangeLock> conflict(long inode, RangeLock lock) {
    return claimsOn(inode).held().stream()
        .filter(held -> !held.hasOwnerOf(lock) && held.excludes(lock))
        .findFirst();
  }

  /** The other nodes' claims, as far as they can bear on the lock. */
  LockZnodes.Reading read(long inode, RangeLock lock, @Nullable Watcher watcher)
      throws IOException {
    Posted mine = posted.get(inode);
    return mine != null && mine.claims().singleNode() && !lock.flock()
        ? new LockZnodes.Reading(List.of(), mine.session(), LockZnodes.NOT_READ, 0)
        : znodes.read(inode, watcher);
  }

  /** For claims that hold more than before. Returns false if the reading is out of date. */
  boolean take(long inode, LockZnodes.Reading reading, LockClaims claims) throws IOException {
    if (reading.version() == LockZnodes.NOT_READ) {
      return claimsOn(inode).singleNode() && post(inode, claims);
    }
    // Even a refusal may follow a first try that succeeded unseen.
    unconfirmed.put(inode, reading.session());
    if (!znodes.take(inode, reading, claims, posted.containsKey(inode))) {
      return false;
    }
    unconfirmed.remove(inode);
    posted.put(inode, new Posted(claims, reading.session()));
    changed.accept(inode);
    return true;
  }

  void enqueue(long inode, long session, LockClaims.Waiting waiting) throws IOException {
    posted.putIfAbsent(inode, new Posted(LockClaims.NONE, session));
    post(inode, claimsOn(inode).awaiting(waiting));
  }

  /**
   * For claims that keep other nodes from no more than before. They count here at once, whatever
   * ZooKeeper says. Returns false if the node has no claims on the file to replace.
   */
  @CanIgnoreReturnValue
  boolean post(long inode, LockClaims claims) throws IOException {
    Posted before = posted.get(inode);
    if (before == null) {
      return false;
    }
    posted.computeIfPresent(
        inode, (key, old) -> claims.isEmpty() ? null : new Posted(claims, old.session()));
    changed.accept(inode);
    if (!before.claims().hidesChangeTo(claims)) {
      unconfirmed.put(inode, before.session());
      znodes.update(inode, before.session(), claims, !before.claims().isEmpty());
      unconfirmed.remove(inode);
    }
    return true;
  }

  /** Forgets all claims, which have ended with their session, and returns them. */
  Map<Long, LockClaims> clear() {
    Map<Long, LockClaims> lost = new HashMap<>();
    for (long inode : List.copyOf(posted.keySet())) {
      Posted mine = posted.remove(inode);
      if (mine != null) {
        lost.put(inode, mine.claims());
      }
    }
    return lost;
  }

  /** Repairs the claims that failed requests left in ZooKeeper. */
  void repairZnodes() throws IOException {
    for (Map.Entry<Long, Long> file : unconfirmed.entrySet()) {
      guards.with(
          file.getKey(),
          () -> {
            znodes.update(file.getKey(), file.getValue(), claimsOn(file.getKey()), true);
            return unconfirmed.remove(file.getKey(), file.getValue());
          });
    }
  }
}
