package sharkfs.vfs.cluster;

import java.util.ArrayList;
import java.util.List;

/**
 * A lock on a file, held or wanted.
 *
 * @param flock whether it comes from {@code flock}; those and {@code fcntl}'s do not see each other
 * @param owner unique on its node
 * @param handle the open file through which it was taken
 * @param last the last byte that it covers
 */
public record RangeLock(
    boolean flock, boolean exclusive, long first, long last, long owner, long handle, int pid) {
  static final RangeLock WHOLE_FILE = new RangeLock(false, true, 0, Long.MAX_VALUE, 0, 0, 0);

  /** Whether they could not both be held if their owners differed. */
  boolean excludes(RangeLock other) {
    return flock == other.flock
        && (exclusive || other.exclusive)
        && first <= other.last
        && other.first <= last;
  }

  boolean hasOwnerOf(RangeLock other) {
    return flock == other.flock && owner == other.owner;
  }

  /** The given locks, less whatever this lock's owner holds in its range. */
  List<RangeLock> removedFrom(List<RangeLock> locks) {
    List<RangeLock> left = new ArrayList<>();
    for (RangeLock held : locks) {
      if (!overlapsOwn(held)) {
        left.add(held);
        continue;
      }
      if (held.first < first) {
        left.add(held.over(held.first, first - 1));
      }
      if (last < held.last) {
        left.add(held.over(last + 1, held.last));
      }
    }
    return left;
  }

  /** The given locks with this one, which replaces or joins its owner's others. */
  List<RangeLock> addedTo(List<RangeLock> locks) {
    List<RangeLock> result = new ArrayList<>();
    RangeLock joined = this;
    for (RangeLock held : removedFrom(locks)) {
      boolean adjacent = held.last == first - 1 || held.first - 1 == last;
      if (adjacent && hasOwnerOf(held) && held.exclusive == exclusive && held.handle == handle) {
        joined = over(Math.min(joined.first, held.first), Math.max(joined.last, held.last));
      } else {
        result.add(held);
      }
    }
    result.add(joined);
    return result;
  }

  /**
   * The locks {@code now}, with the owner holding no more of this lock's range than it did {@code
   * before}. It never gains by that, since others may have taken what it has given up.
   */
  List<RangeLock> undoneIn(List<RangeLock> now, List<RangeLock> before) {
    List<RangeLock> result = removedFrom(now);
    for (RangeLock held : ownedWithin(now)) {
      for (RangeLock old : held.ownedWithin(before)) {
        boolean writes = held.exclusive && old.exclusive;
        result =
            new RangeLock(flock, writes, old.first, old.last, owner, old.handle, old.pid)
                .addedTo(result);
      }
    }
    return result;
  }

  /** The parts of the given locks that are this lock's owner's and lie in its range. */
  List<RangeLock> ownedWithin(List<RangeLock> locks) {
    return locks.stream()
        .filter(this::overlapsOwn)
        .map(held -> held.over(Math.max(first, held.first), Math.min(last, held.last)))
        .toList();
  }

  /** Whether the other lock has the same owner and covers part of this one's range. */
  boolean overlapsOwn(RangeLock other) {
    return hasOwnerOf(other) && first <= other.last && other.first <= last;
  }

  private RangeLock over(long newFirst, long newLast) {
    return new RangeLock(flock, exclusive, newFirst, newLast, owner, handle, pid);
  }
}
