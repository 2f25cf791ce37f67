package sharkfs.backends.erasure;

import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import sharkfs.sys.Primitives;

/**
 * The shards of one value. The data shards are consecutive parts of it, and not stripes, so that a
 * short range is nearly always in one of them. For one thread.
 */
public final class Shards {
  private final ByteBuffer value;
  private final Map<Integer, ByteBuffer> data = new HashMap<>();
  private final Map<Integer, ByteBuffer> made = new HashMap<>();
  private final Map<Integer, byte[]> hashes = new HashMap<>();

  public Shards(ByteBuffer value, int dataShards) {
    this.value = value.slice();
    int size = value.remaining();
    int length = length(size, dataShards);
    for (int i = 0; i < dataShards; i++) {
      int from = Math.min(size, i * length);
      ByteBuffer part = this.value.slice(from, Math.min(length, size - from));
      data.put(
          i, part.remaining() == length ? part : ByteBuffer.allocate(length).put(part).clear());
    }
  }

  /** No shard is empty, since an empty object has no range to ask for. */
  public static int length(int size, int dataShards) {
    return Math.max(1, (size + dataShards - 1) / dataShards);
  }

  /** The indexes that a value with full redundancy has, one for each backend. */
  public static List<Integer> indexes(Redundancy redundancy) {
    return IntStream.range(0, redundancy.shards())
        .mapToObj(i -> redundancy.dataShards() == 1 ? 0 : i)
        .toList();
  }

  public ByteBuffer get(int index) {
    return made.computeIfAbsent(index, i -> ReedSolomon.shard(i, data)).duplicate();
  }

  public byte[] hashOf(int index) {
    return hashes.computeIfAbsent(index, i -> sha256(get(i)));
  }

  public byte[] hashOfValue() {
    return data.size() == 1 && value.hasRemaining() ? hashOf(0) : sha256(value);
  }

  public static byte[] sha256(ByteBuffer bytes) {
    byte[] digest = new byte[Primitives.DIGEST_BYTES];
    try (Primitives primitives = Primitives.borrow()) {
      primitives.sha256(bytes, bytes.position(), bytes.remaining(), digest);
    }
    return digest;
  }
}
