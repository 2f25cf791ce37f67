package sharkfs.vfs.cluster;

import java.util.List;
import java.util.Optional;
import java.util.UUID;

/**
 * A request to the holder of a file's lease, or of a directory's delegation.
 *
 * @param successor the node that is to get the lease, or zero if a commit is all that is wanted
 */
public record LeaseRecall(long inode, long successor, Kind kind) {
  /** What is wanted where there is no successor. Release 1 takes each for the first. */
  public enum Kind {
    /** A commit, once a file that has just been opened has been closed or has had time to be. */
    PATIENT(""),

    /** A commit, once the writes have paused. */
    COMMIT("commit."),

    /** The same, and the end of the lease, so that the next write calls the readers back. */
    RELEASE("release."),
    /** The end of a directory's delegation, or with inode zero of all, for a node that looks. */
    DIRECTORY("directory."),
    /** The same, for a node that is about to make a change. */
    DIRECTORY_TO_CHANGE("change.");

    private final String prefix;

    Kind(String prefix) {
      this.prefix = prefix;
    }
  }

  public LeaseRecall(long inode, long successor) {
    this(inode, successor, Kind.PATIENT);
  }

  public boolean isOfDelegation() {
    return kind == Kind.DIRECTORY || kind == Kind.DIRECTORY_TO_CHANGE;
  }

  String toName() {
    return Long.toHexString(inode)
        + "-"
        + Long.toHexString(successor)
        + "-"
        + kind.prefix
        + UUID.randomUUID();
  }

  static Optional<LeaseRecall> ofName(String name) {
    List<String> parts = List.of(name.split("-", 3));
    try {
      Kind kind = Kind.PATIENT;
      for (Kind each : Kind.values()) {
        kind = name.contains("-" + each.prefix) ? each : kind;
      }
      return Optional.of(
          new LeaseRecall(
              Long.parseLong(parts.get(0), 16), Long.parseLong(parts.get(1), 16), kind));
    } catch (NumberFormatException | IndexOutOfBoundsException e) {
      return Optional.empty();
    }
  }
}
