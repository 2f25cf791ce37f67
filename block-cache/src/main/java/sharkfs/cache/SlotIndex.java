package sharkfs.cache;

import net.openhft.chronicle.map.ChronicleMap;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.Handle;
import sharkfs.chunker.Token;

/**
 * Maps the handles of tokens to slots, off the heap. It is rebuilt from the slabs' lists at every
 * start and never persisted: a mapped index could be damaged, or need recovery, or fault on a full
 * disk.
 */
final class SlotIndex implements AutoCloseable {

  private final ChronicleMap<byte[], byte[]> map;
  private long chunks;
  private long bytes;
  private long pinnedBytes;

  SlotIndex(long capacity) {
    map =
        ChronicleMap.of(byte[].class, byte[].class)
            .constantKeySizeBySample(new byte[Handle.BYTES])
            .constantValueSizeBySample(new byte[Slot.BYTES])
            .entries(capacity)
            .maxBloatFactor(2)
            .skipCloseOnExitHook(true)
            .create();
  }

  /** Lookups alone may run beside the other methods. */
  @Nullable Slot get(Handle handle) {
    byte[] value = map.get(handle.toBytes());
    return value == null ? null : Slot.fromBytes(value);
  }

  @Nullable Slot get(Token token) {
    return get(token.handle());
  }

  void put(Token token, Slot slot) {
    count(map.put(key(token), slot.toBytes()), -1);
    count(slot, 1);
  }

  void remove(Token token) {
    count(map.remove(key(token)), -1);
  }

  void clear() {
    map.clear();
    chunks = 0;
    bytes = 0;
    pinnedBytes = 0;
  }

  long chunks() {
    return chunks;
  }

  long bytes() {
    return bytes;
  }

  long pinnedBytes() {
    return pinnedBytes;
  }

  @Override
  public void close() {
    map.close();
  }

  private void count(byte @Nullable [] value, int sign) {
    if (value != null) {
      count(Slot.fromBytes(value), sign);
    }
  }

  private void count(Slot slot, long sign) {
    chunks += sign;
    bytes += sign * slot.length();
    pinnedBytes += slot.pinned() ? sign * slot.length() : 0;
  }

  private static byte[] key(Token token) {
    return token.handle().toBytes();
  }
}
