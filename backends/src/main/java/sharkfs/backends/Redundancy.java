package sharkfs.backends;

/** How a value is spread: over f+k backends, any k of which give it back. */
public record Redundancy(int faults, int dataShards) {
  public static final int MAX_SHARDS = 255;

  public Redundancy {
    if (faults < 0 || dataShards < 1 || (long) faults + dataShards > MAX_SHARDS) {
      throw new IllegalArgumentException(
          String.format(
              "faults must be 0 or more, data shards 1 or more, and their sum at most %d; not %d"
                  + " and %d",
              MAX_SHARDS, faults, dataShards));
    }
  }

  public int shards() {
    return faults + dataShards;
  }

  /** With 2f+k backends, f+k are left to write to when f have failed. */
  public int backendsNeeded() {
    return 2 * faults + dataShards;
  }

  /** Explains why that many backends are too few, if they are. */
  public void require(int backends) {
    if (backends < backendsNeeded()) {
      throw new IllegalArgumentException(
          String.format(
              "f = %d with k = %d takes %d backends, not %d: every write goes to f+k = %d of them,"
                  + " and must find that many when f are down",
              faults, dataShards, backendsNeeded(), backends, shards()));
    }
  }
}
