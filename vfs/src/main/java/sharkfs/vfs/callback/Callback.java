package sharkfs.vfs.callback;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import sharkfs.backends.zk.AccessList;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.Journal;

/**
 * A request that a node drop what it has cached. It is the name of a znode in that node's mailbox,
 * and deleting the znode is the answer.
 *
 * @param place where the sender is in the journal, which the node must reach first
 */
public record Callback(long sender, Journal.Place place, List<Target> targets) {
  /** The names that lead to the inode. */
  static final int NAMES = 1;

  /** The names that a directory lacks. */
  static final int MISSING_NAMES = 2;

  /** The data of a file. */
  static final int PAGES = 4;

  /** For inode zero: all that earlier commits have changed. */
  static final int COMMITTED = 8;

  /** For inode zero: the node was too slow to answer, and its interest has been withdrawn. */
  static final int EVICTED = 16;

  /** Its names too, but without detaching mounts: only a lookup tells the kernel of a new owner. */
  static final int OWNER = 32;

  static final int MAX_TARGETS = 16;
  private static final int FIRST_TARGET = 5;
  private static final String PREFIX = "drop";

  /** An inode whose attributes and listing are to be dropped, and what else. */
  record Target(long inode, int drops) {
    boolean wants(int drop) {
      return (drops & drop) != 0;
    }
  }

  public static String mailboxOf(long node) {
    return AccessList.MAILBOXES + "/" + Long.toHexString(node);
  }

  String toName() {
    StringBuilder name = new StringBuilder(PREFIX).append('-').append(Long.toHexString(sender));
    name.append('-').append(Long.toHexString(ThreadLocalRandom.current().nextLong()));
    name.append('-').append(Long.toHexString(place.epoch()));
    name.append('-').append(Integer.toHexString(place.entries()));
    for (Target target : targets) {
      name.append('-').append(Long.toHexString(target.inode() << Byte.SIZE | target.drops()));
    }
    return name.toString();
  }

  public static Optional<Callback> ofName(String name) {
    String[] parts = name.split("-", FIRST_TARGET + MAX_TARGETS);
    if (parts.length <= FIRST_TARGET || !parts[0].equals(PREFIX)) {
      return Optional.empty();
    }
    try {
      List<Target> targets = new ArrayList<>();
      for (int i = FIRST_TARGET; i < parts.length; i++) {
        long target = Long.parseUnsignedLong(parts[i], 16);
        targets.add(new Target((target >>> Byte.SIZE) % InodeNumbers.LIMIT, (int) target & 0xff));
      }
      Journal.Place place =
          new Journal.Place(Long.parseUnsignedLong(parts[3], 16), Integer.parseInt(parts[4], 16));
      return Optional.of(new Callback(Long.parseLong(parts[1], 16), place, targets));
    } catch (NumberFormatException e) {
      return Optional.empty();
    }
  }
}
