package sharkfs.backends.transfer;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.erasure.ReedSolomon;
import sharkfs.backends.erasure.Shards;
import sharkfs.backends.record.ValueCipher;
import sharkfs.backends.record.ValueRecord;
import sharkfs.backends.request.Backends;
import sharkfs.sys.BufferPool;

/** Gets the bytes of one version of a value, masking up to f backends that fail or lie. */
public final class ValueDownload {
  private interface Check<T> {
    T apply(ByteBuffer bytes) throws IOException;
  }

  private final Backends backends;
  private final Consumer<String> whenMasked;

  /** {@code whenMasked} is given the key of a value that was read in spite of a fault. */
  public ValueDownload(Backends backends, Consumer<String> whenMasked) {
    this.backends = backends;
    this.whenMasked = whenMasked;
  }

  /** The value as it is stored, from shards that have the hashes in its record. */
  public byte[] stored(String key, ValueRecord record) throws IOException {
    int length = record.shardBytes();
    Map<Integer, ByteBuffer> shards;
    try (ShardDownload download =
        new ShardDownload(
            backends, record, ShardDownload.ANY, 0, length, OriginDemand.NONE, false)) {
      shards =
          await(
              download,
              key,
              (shard, bytes) -> {
                if (!shard.matches(arrayOf(bytes))) {
                  throw new IOException("object " + shard.name() + " has the wrong hash");
                }
              });
    }
    return assemble(key, record, shards);
  }

  /** The value as it is stored, from exactly k good shards. It may share their memory. */
  public static byte[] assemble(String key, ValueRecord record, Map<Integer, ByteBuffer> shards)
      throws IOException {
    int length = record.shardBytes();
    if (record.redundancy().dataShards() == 1 && length == record.size()) {
      return requireNonNull(shards.get(0)).array();
    }
    byte[] value = new byte[record.size()];
    for (int at = 0; at < value.length; at += length) {
      ReedSolomon.shard(at / length, shards).get(value, at, Math.min(length, value.length - at));
    }
    if (!Arrays.equals(Shards.sha256(ByteBuffer.wrap(value)), record.sha256())) {
      throw new IOException("the shards of value " + key + " do not add up to its hash");
    }
    return value;
  }

  /** A range has no hash of its own, so the caller's check is what finds a lie. */
  public <T> T range(
      String key,
      ValueRecord record,
      long offset,
      int length,
      OriginDemand demand,
      ReadCheck<T> check)
      throws IOException {
    return range(key, record, offset, length, demand, false, bytes -> check.apply(arrayOf(bytes)));
  }

  /** The same for a range that is encrypted, and so can do without TLS. */
  public void sealedRange(
      String key,
      ValueRecord record,
      long offset,
      int length,
      OriginDemand demand,
      SealedCheck check)
      throws IOException {
    range(
        key,
        record,
        offset,
        length,
        demand,
        true,
        bytes -> {
          check.accept(bytes);
          return key;
        });
  }

  @CanIgnoreReturnValue
  private <T> T range(
      String key,
      ValueRecord record,
      long offset,
      int length,
      OriginDemand demand,
      boolean sealed,
      Check<T> check)
      throws IOException {
    if (offset < 0 || length < 0 || offset > record.size() - length) {
      throw new IOException("value " + key + " has no " + length + " bytes at " + offset);
    } else if (length == 0) {
      return check.apply(ByteBuffer.allocate(0));
    }
    int from = (int) offset;
    Check<T> open =
        bytes -> {
          ValueCipher.apply(record.key(), from, bytes);
          return check.apply(bytes);
        };
    if (record.redundancy().dataShards() == 1) {
      List<T> passed = new ArrayList<>();
      try (ShardDownload download =
          new ShardDownload(backends, record, ShardDownload.ANY, from, length, demand, sealed)) {
        await(download, key, (shard, bytes) -> passed.add(open.apply(bytes)));
      }
      return passed.get(0);
    }
    return pieces(key, record, from, length, demand, sealed, open);
  }

  /**
   * Reads each part of a range from its data shard, or rebuilds it from the same part of others.
   */
  private <T> T pieces(
      String key,
      ValueRecord record,
      int from,
      int length,
      OriginDemand demand,
      boolean sealed,
      Check<T> check)
      throws IOException {
    int shardBytes = record.shardBytes();
    int end = from + length;
    List<ShardDownload> downloads = new ArrayList<>();
    try (BufferPool.Lease joined =
        sealed ? BufferPool.SHARED.take(length) : BufferPool.Lease.of(new byte[length])) {
      for (int at = from; at < end; at += shardBytes - at % shardBytes) {
        int within = at % shardBytes;
        downloads.add(
            new ShardDownload(
                backends,
                record,
                at / shardBytes,
                within,
                Math.min(end - at, shardBytes - within),
                demand,
                sealed));
      }
      ByteBuffer range = joined.bytes();
      for (int i = 0; i < downloads.size(); i++) {
        range.put(
            ReedSolomon.shard(
                from / shardBytes + i, await(downloads.get(i), key, (shard, bytes) -> {})));
      }
      try {
        return check.apply(range.flip());
      } catch (IOException e) {
        if (downloads.stream().anyMatch(ShardDownload::usedBulkConnection)) {
          return piecesInsideTls(key, record, from, length, demand, check, downloads);
        }
        // Whole shards have hashes. They show which backend lied, and later reads go around it.
        byte[] value = stored(key, record);
        Shards verified = new Shards(ByteBuffer.wrap(value), record.redundancy().dataShards());
        downloads.forEach(download -> download.audit(verified));
        return check.apply(ByteBuffer.wrap(Arrays.copyOfRange(value, from, end)));
      }
    } finally {
      downloads.forEach(ShardDownload::close);
    }
  }

  /** If the range passes at once this time, it was not a backend that spoiled it. */
  private <T> T piecesInsideTls(
      String key,
      ValueRecord record,
      int from,
      int length,
      OriginDemand demand,
      Check<T> check,
      List<ShardDownload> failed)
      throws IOException {
    AtomicInteger checks = new AtomicInteger();
    T result =
        pieces(
            key,
            record,
            from,
            length,
            demand,
            false,
            bytes -> {
              checks.incrementAndGet();
              return check.apply(bytes);
            });
    if (checks.get() == 1) {
      failed.forEach(ShardDownload::blameNetwork);
    }
    return result;
  }

  /** Of a range that is not sealed. */
  @SuppressWarnings("ByteBufferBackingArray") // It has an array all to itself.
  private static byte[] arrayOf(ByteBuffer range) {
    return range.array();
  }

  @CanIgnoreReturnValue
  private Map<Integer, ByteBuffer> await(
      ShardDownload download, String key, ShardDownload.Verifier verifier) throws IOException {
    Map<Integer, ByteBuffer> found = download.await(key, verifier);
    if (download.metFaults()) {
      whenMasked.accept(key);
    }
    return found;
  }
}
