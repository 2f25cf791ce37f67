package sharkfs.cache;

import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.Handle;
import sharkfs.chunker.Token;

/**
 * The chunks that were fetched or read last, in memory. It goes by recency alone, since a chunk is
 * wanted most just after it has come, by its reader and by peers, and the kernel keeps the rest.
 */
final class HotChunks {
  private static final int OVERHEAD = 160;

  record Entry(Token token, byte[] bytes) {}

  private final long limit;
  private final Map<Handle, Entry> entries = new LinkedHashMap<>(1024, 0.75f, true);
  private long bytes;

  HotChunks(long limit) {
    this.limit = limit;
  }

  synchronized @Nullable Entry find(Handle handle) {
    return entries.get(handle);
  }

  synchronized void put(Token token, byte[] chunk) {
    if (entries.put(token.handle(), new Entry(token, chunk)) == null) {
      bytes += chunk.length + OVERHEAD;
    }
    for (Iterator<Entry> oldest = entries.values().iterator(); bytes > limit; oldest.remove()) {
      bytes -= oldest.next().bytes().length + OVERHEAD;
    }
  }

  synchronized void clear() {
    entries.clear();
    bytes = 0;
  }
}
