package sharkfs.backends;

import java.util.List;

/** How the shards of one version of a value are. */
public record Inspection(
    String key, ValueVersion version, int size, Redundancy redundancy, List<Finding> shards) {
  /** How closely shards are looked at. */
  public enum Depth {
    /** That the backend lists it, with the right size. */
    LISTING,
    /** That all its bytes have the right hash. */
    HASH
  }

  /** How one shard is. */
  public enum Condition {
    GOOD,
    MISSING,
    DAMAGED,
    /** The backend gave an error or no answer, so the shard may be good. */
    UNREACHABLE
  }

  /** {@code detail} names the backend and says what is wrong; it is empty for a good shard. */
  public record Finding(int backend, int index, Condition condition, String detail) {}

  public long good() {
    return shards.stream().filter(shard -> shard.condition() == Condition.GOOD).count();
  }

  /** Whether f more backends could fail. */
  public boolean isWhole() {
    return good() >= redundancy.shards();
  }

  public boolean isReadable() {
    return good() >= redundancy.dataShards();
  }
}
