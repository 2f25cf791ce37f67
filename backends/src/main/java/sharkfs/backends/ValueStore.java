package sharkfs.backends;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Random;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.erasure.Redundancy;
import sharkfs.backends.friend.FriendShards;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.record.KeyVisitor;
import sharkfs.backends.record.NoSuchValueException;
import sharkfs.backends.record.ObjectHolds;
import sharkfs.backends.record.RecordScanner;
import sharkfs.backends.record.UploadFence;
import sharkfs.backends.record.ValueCipher;
import sharkfs.backends.record.ValueRecord;
import sharkfs.backends.record.ValueRecords;
import sharkfs.backends.record.ValueVersion;
import sharkfs.backends.repair.ShardMover;
import sharkfs.backends.repair.StoreMaintenance;
import sharkfs.backends.request.BackendClient;
import sharkfs.backends.request.Backends;
import sharkfs.backends.request.HedgedRequests;
import sharkfs.backends.request.HedgingPolicy;
import sharkfs.backends.request.Operation;
import sharkfs.backends.request.RequestMeter;
import sharkfs.backends.transfer.ReadCheck;
import sharkfs.backends.transfer.SealedCheck;
import sharkfs.backends.transfer.ValueDownload;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;

/**
 * Values under keys of 3 to 128 of a-z, 0-9 and -, each spread so that f backends may fail.
 *
 * <p>All is linearizable but {@link #read}, {@link #contains}, {@link #sizeOf} and {@link
 * #forEachKey}, which save round trips. A change that throws may still take effect, once.
 */
public final class ValueStore implements Closeable {

  /** A value, and the write that it is from. */
  public record Versioned(ValueVersion version, byte[] bytes) {}

  private record Expecting(@Nullable ValueVersion version, Consumer<ZnodeBatch> checks)
      implements ValueWriter.Precondition {
    @Override
    public boolean allows(@Nullable ValueVersion current) {
      return Objects.equals(current, version);
    }

    @Override
    public void guard(ZnodeBatch batch) {
      checks.accept(batch);
    }
  }

  private final Backends backends;
  private final ValueRecords records;
  private final RecordScanner scanner;
  private final ValueDownload download;
  private final ValueReader reader;
  private final ValueWriter writer;
  private final StoreMaintenance maintenance;
  private final FriendShards friends;

  /** It does not wait for ZooKeeper, and opens no backend until that is needed. */
  public ValueStore(ZooKeeperClient zooKeeper, Backends.Opener opener) {
    this(zooKeeper, opener, HedgingPolicy.DEFAULT, Clock.systemUTC(), new Random());
  }

  /** {@code random} breaks ties between backends, on any thread. */
  public ValueStore(
      ZooKeeperClient zooKeeper,
      Backends.Opener opener,
      HedgingPolicy hedging,
      Clock clock,
      RandomGenerator random) {
    backends = new Backends(zooKeeper, opener, hedging, clock, random);
    records = new ValueRecords(zooKeeper);
    scanner = new RecordScanner(zooKeeper);
    ObjectHolds holds = new ObjectHolds(zooKeeper, records);
    // A fault may only mean that a shard has moved, so the next read starts from a fresh record.
    download =
        new ValueDownload(
            backends,
            key -> {
              if (zooKeeper.isConnected()) {
                records.forget(key);
              }
            });
    reader = new ValueReader(zooKeeper, records, holds, backends);
    writer = new ValueWriter(zooKeeper, records, holds, backends);
    ShardMover mover = new ShardMover(zooKeeper, records, holds, backends, download);
    friends = new FriendShards(zooKeeper, backends, holds, mover);
    maintenance = new StoreMaintenance(zooKeeper, records, holds, backends, mover);
  }

  /** Makes an empty store, if there is none. */
  public static void format(ZooKeeperClient zooKeeper, BackendTable table, Clock clock)
      throws IOException {
    byte[] encoded = table.encode();
    zooKeeper.attempt(
        batch -> {
          UploadFence.format(batch, encoded, clock);
          for (String znode :
              List.of(
                  ValueRecords.ROOT, AccessList.HOLDS, ObjectHolds.UPLOADS, RequestMeter.ZNODE)) {
            batch.create(znode, ZnodeBatch.NO_DATA);
          }
        });
  }

  /**
   * Stores a value, and deletes the objects of the one that it replaces unless a reader holds them.
   * The buffer must not be changed afterwards: an upload that a hedge overtook may still be reading
   * it.
   */
  @CanIgnoreReturnValue
  public ValueVersion put(String key, ByteBuffer value) throws IOException {
    return put(key, value, null);
  }

  /**
   * The same, and runs {@code whenFree} before it returns if nothing will read the buffer again.
   */
  public void putPooled(String key, ByteBuffer value, Runnable whenFree) throws IOException {
    writer.putPooled(key, value, whenFree);
  }

  /** The same, with a redundancy other than the volume's. */
  @CanIgnoreReturnValue
  public ValueVersion put(String key, ByteBuffer value, @Nullable Redundancy redundancy)
      throws IOException {
    ValueWriter.Written written = writer.put(key, value, redundancy, current -> true);
    if (written.superseded() != null) {
      writer.retire(written.superseded());
    }
    return requireNonNull(written.version());
  }

  /**
   * Stores a value only if the key is at that version, or absent if it is null. Returns the new
   * version if so. The old one's objects stay until they are swept.
   */
  public Optional<ValueVersion> putIf(String key, ByteBuffer value, @Nullable ValueVersion expected)
      throws IOException {
    return putIf(key, value, expected, batch -> {});
  }

  /** The same, but it throws unless the checks that {@code guard} adds hold at that instant. */
  public Optional<ValueVersion> putIf(
      String key, ByteBuffer value, @Nullable ValueVersion expected, Consumer<ZnodeBatch> guard)
      throws IOException {
    return Optional.ofNullable(
        writer.put(key, value, null, new Expecting(expected, guard)).version());
  }

  /** Returns whether there was such a key. Its objects stay until they are swept. */
  @CanIgnoreReturnValue
  public boolean delete(String key) throws IOException {
    return writer.delete(key, current -> true);
  }

  /** Deletes a key only if it is at that version, and returns whether it did. */
  public boolean deleteIf(String key, ValueVersion expected) throws IOException {
    return deleteIf(key, expected, batch -> {});
  }

  /** The same, but it throws unless the checks that {@code guard} adds hold at that instant. */
  @CanIgnoreReturnValue
  public boolean deleteIf(String key, ValueVersion expected, Consumer<ZnodeBatch> guard)
      throws IOException {
    return writer.delete(key, new Expecting(expected, guard));
  }

  /** The whole of a value, checked against the hash in its record. */
  public Optional<Versioned> get(String key) throws IOException {
    try {
      return Optional.of(
          reader.read(
              key,
              records.latest(key).record(),
              record ->
                  new Versioned(
                      record.version(),
                      ValueCipher.apply(record.key(), 0, download.stored(key, record)))));
    } catch (NoSuchValueException e) {
      return Optional.empty();
    }
  }

  /**
   * Reads part of a value, and returns what the check makes of the first answer that passes it. The
   * check runs on this thread. The read starts from whichever version this store last saw, and goes
   * on to the current one if that fails.
   *
   * @throws NoSuchValueException if it fails and the key has no record
   */
  @CanIgnoreReturnValue
  public <T> T read(String key, long offset, int length, ReadCheck<T> check) throws IOException {
    return read(key, offset, length, OriginDemand.NONE, check);
  }

  /** The same, and tells the head, if the read goes through one, whom the bytes will serve. */
  @CanIgnoreReturnValue
  public <T> T read(String key, long offset, int length, OriginDemand demand, ReadCheck<T> check)
      throws IOException {
    return reader.read(
        key,
        records.find(key),
        record -> download.range(key, record, offset, length, demand, check));
  }

  /**
   * The same for a range that holds nothing but ciphertext. It comes in a pooled buffer, and from
   * the head without TLS.
   */
  public void readSealed(
      String key, long offset, int length, OriginDemand demand, SealedCheck check)
      throws IOException {
    reader.read(
        key,
        records.find(key),
        record -> {
          download.sealedRange(key, record, offset, length, demand, check);
          return record;
        });
  }

  /**
   * Prepares for reads of several values, in fewer round trips than they would take by themselves.
   */
  public void expectReads(Collection<String> keys) throws IOException {
    records.preload(keys);
  }

  /** Asks ZooKeeper every time. Empty if there is no such key. */
  public Optional<ValueVersion> versionOf(String key) throws IOException {
    return Optional.ofNullable(records.latest(key).valueVersion());
  }

  /** It may go on saying yes after another store has deleted the key. */
  public boolean contains(String key) throws IOException {
    return records.find(key) != null;
  }

  /** Of the version that this store last saw. */
  public int sizeOf(String key) throws IOException {
    ValueRecord record = records.find(key);
    if (record == null) {
      throw new NoSuchValueException(key);
    }
    return record.size();
  }

  /** All the keys at one instant, in order. It fails if they never stop changing. */
  public List<String> list() throws IOException {
    return scanner.snapshot();
  }

  /** Visits every key that exists from start to end, and perhaps others that come or go. */
  public void forEachKey(KeyVisitor visitor) throws IOException {
    scanner.forEachKey(visitor);
  }

  public FriendShards friends() {
    return friends;
  }

  public Backends backends() {
    return backends;
  }

  public StoreMaintenance maintenance() {
    return maintenance;
  }

  /** The room for values on the backends that answer, allowing for the redundancy. */
  public Backend.Space space() {
    return backends.tableWithoutWaiting().map(this::spaceOn).orElse(new Backend.Space(0, 0));
  }

  @Override
  public void close() {
    backends.close();
  }

  private Backend.Space spaceOn(BackendTable table) {
    long total = 0;
    long free = 0;
    try (HedgedRequests<Integer, Backend.Space> requests =
        new HedgedRequests<>(Operation.OTHER, 0, wasted -> {})) {
      for (int number : table.numbers(BackendTable.State.ACTIVE)) {
        BackendClient client = backends.client(number);
        requests.start(number, client, HedgedRequests.NEVER, client.measuring());
      }
      while (!requests.isEmpty()) {
        HedgedRequests<Integer, Backend.Space>.Request ended = requireNonNull(requests.next());
        try {
          total += ended.result().total();
          free += ended.result().free();
        } catch (IOException e) {
          // A backend that is down has no room to offer.
        }
      }
    } catch (IOException e) {
      // Nor has one that cannot be opened.
    }
    return new Backend.Space((long) (total / table.overhead()), (long) (free / table.overhead()));
  }
}
