package sharkfs.cache;

import java.io.IOException;
import sharkfs.chunker.Token;

/**
 * Replaces the set of pinned chunks. The former set stays pinned until {@link #finish}, so a pass
 * that is abandoned half-way unpins nothing. Only one pass may run at a time.
 */
public final class PinPass {
  private final DiskStore disk;
  private final int number;
  private final long limit;
  private long bytes;

  PinPass(DiskStore disk, int number, long cacheLimit) {
    this.disk = disk;
    this.number = number;
    this.limit = cacheLimit - cacheLimit / 4;
  }

  /** Pins a chunk; returns false if it is not on the cache's disk. */
  public boolean add(Token token) throws IOException {
    Slot former = disk.pin(token, number);
    if (former != null && former.pin() != number) {
      bytes += former.length();
    }
    if (bytes > limit) {
      throw new IOException(
          "pins may take three quarters of the cache, which is "
              + limit
              + " bytes; unpin something or mount with a larger --cache-size");
    }
    return former != null;
  }

  /** Unpins what this pass did not add. */
  public void finish() throws IOException {
    for (int slab : disk.slabIds()) {
      if (disk.stats().pinnedBytes() == bytes) {
        return;
      }
      for (ListEntry entry : disk.liveEntries(slab)) {
        if (entry.slot().pinned() && entry.slot().pin() != number) {
          disk.pin(entry.token(), 0);
        }
      }
    }
  }
}
