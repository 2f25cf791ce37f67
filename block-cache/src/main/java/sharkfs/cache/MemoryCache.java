package sharkfs.cache;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;

/**
 * The chunks that were fetched last, or that the disk would not take, in memory. It evicts by age
 * alone, since a chunk is wanted most just after it has come, by its reader and by peers, and the
 * kernel keeps the rest.
 *
 * <p>They are copied into buffers that are reused. Arrays of their own would live just long enough
 * for the garbage collector to move each of them twice.
 */
final class MemoryCache {
  /** The daemon's options have arrays of this size allocated where they need not be moved. */
  private static final int MAX_BUFFER = 4 << 20;

  /** What a chunk takes besides its bytes. */
  private static final int OVERHEAD = 160;

  private record Location(Token token, Buffer buffer, int offset, int length) {}

  private static final class Buffer {
    final byte[] bytes;
    final List<ChunkId> chunks = new ArrayList<>();
    int end;

    Buffer(int size) {
      bytes = new byte[size];
    }

    boolean hasRoomFor(int length) {
      return end + length + (chunks.size() + 1) * OVERHEAD <= bytes.length;
    }
  }

  private final int bufferBytes;
  private final long maxBuffers;
  private final Map<ChunkId, Location> locations = new HashMap<>();

  /** The oldest first. */
  private final Deque<Buffer> buffers = new ArrayDeque<>();

  MemoryCache(long limit) {
    bufferBytes = (int) Math.min(MAX_BUFFER, limit / 8);
    maxBuffers = limit / bufferBytes;
  }

  /** Returns a copy. */
  synchronized byte @Nullable [] read(Token token) {
    Location location = locations.get(token.chunkId());
    return location == null || !location.token().equals(token)
        ? null
        : Arrays.copyOfRange(
            location.buffer().bytes, location.offset(), location.offset() + location.length());
  }

  synchronized @Nullable Token tokenOf(ChunkId chunkId) {
    Location location = locations.get(chunkId);
    return location == null ? null : location.token();
  }

  synchronized void put(Token token, ByteBuffer chunk) {
    if (!locations.containsKey(token.chunkId())) {
      int length = chunk.remaining();
      Buffer buffer = bufferFor(length);
      chunk.get(chunk.position(), buffer.bytes, buffer.end, length);
      locations.put(token.chunkId(), new Location(token, buffer, buffer.end, length));
      buffer.chunks.add(token.chunkId());
      buffer.end += length;
    }
  }

  synchronized void clear() {
    locations.clear();
    buffers.clear();
  }

  private Buffer bufferFor(int length) {
    if (buffers.isEmpty() || !buffers.getLast().hasRoomFor(length)) {
      Buffer buffer = buffers.size() < maxBuffers ? new Buffer(bufferBytes) : buffers.removeFirst();
      buffer.chunks.forEach(locations::remove);
      buffer.chunks.clear();
      buffer.end = 0;
      buffers.addLast(buffer);
    }
    return buffers.getLast();
  }
}
