package sharkfs.backends;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import sharkfs.backends.zk.Coordinator;

/** Write-once values, each copied to enough backends that f of them may fail. */
public final class ValueStore implements Closeable {
  public static final int MAX_BACKENDS = 255;

  private static final SecureRandom RANDOM = new SecureRandom();

  /** Makes sense of bytes from a backend, or throws if they are not what was stored. */
  public interface Check<T> {
    T apply(byte[] bytes) throws IOException;
  }

  /** Receives keys. */
  public interface KeyVisitor {
    void visit(String key) throws IOException;
  }

  private final ValueRecords records;
  private final List<BackendWorker> backends;
  private final int faults;

  /** Records name a backend by its place in the list, so the order must never change. */
  public ValueStore(Coordinator coordinator, List<Backend> backends, int faults) {
    checkRedundancy(backends.size(), faults);
    this.records = new ValueRecords(coordinator);
    this.backends =
        backends.stream().map(each -> new BackendWorker(each, coordinator.patience())).toList();
    this.faults = faults;
  }

  public static void format(Coordinator coordinator) throws IOException {
    ValueRecords.format(coordinator);
  }

  /** With 2f+1 backends, f+1 are left to write to when f have failed. */
  public static void checkRedundancy(int backends, int faults) {
    if (faults < 0 || backends > MAX_BACKENDS) {
      throw new IllegalArgumentException(
          "faults must be 0 or more, and backends at most " + MAX_BACKENDS);
    }
    if (backends < 2L * faults + 1) {
      throw new IllegalArgumentException(
          String.format(
              "to keep working through %d faults takes %d backends, not %d",
              faults, 2L * faults + 1, backends));
    }
  }

  /** Stores a value under a new key of at least three random hexadecimal digits. */
  public void put(String key, ByteBuffer value) throws IOException {
    byte[] random = new byte[16];
    RANDOM.nextBytes(random);
    String object = HexFormat.of().formatHex(random);
    int first = RANDOM.nextInt(backends.size());
    Deque<BackendWorker.Outcome<Integer>> uploads = new ArrayDeque<>();
    for (int i = 0; i <= faults; i++) {
      uploads.add(upload(first + i, object, value));
    }
    byte[] sha256 = sha256(value);
    List<Integer> holders = new ArrayList<>();
    List<String> failures = new ArrayList<>();
    for (int i = 0; !uploads.isEmpty(); i++) {
      try {
        holders.add(uploads.remove().await());
      } catch (IOException e) {
        failures.add(backends.get((first + i) % backends.size()).blame(e));
        int spare = faults + failures.size();
        if (spare < backends.size()) {
          uploads.add(upload(first + spare, object, value));
        }
      }
    }
    if (holders.size() <= faults) {
      throw new IOException("cannot store data: " + String.join("; ", failures));
    }
    records.create(key, new ValueRecord(object, value.remaining(), sha256, holders));
  }

  /** Reads part of a value from the first holder whose answer passes the check. */
  public <T> T read(String key, long offset, int length, Check<T> check) throws IOException {
    ValueRecord record = require(key);
    if (offset < 0 || length < 0 || offset + length > record.size()) {
      throw new IOException("value " + key + " has no " + length + " bytes at " + offset);
    }
    List<String> failures = new ArrayList<>();
    for (int holder : record.holders()) {
      if (holder >= backends.size()) {
        failures.add("backend number " + holder + " is unknown");
        continue;
      }
      BackendWorker backend = backends.get(holder);
      try {
        return check.apply(backend.start(b -> b.get(record.object(), offset, length)).await());
      } catch (IOException e) {
        failures.add(backend.blame(e));
      }
    }
    throw new IOException(
        "no good copy of " + record.object() + ": " + String.join("; ", failures));
  }

  public boolean contains(String key) throws IOException {
    return records.find(key) != null;
  }

  public int sizeOf(String key) throws IOException {
    return require(key).size();
  }

  public void forEachKey(KeyVisitor visitor) throws IOException {
    for (String bucket : records.buckets()) {
      for (String key : records.keysIn(bucket)) {
        visitor.visit(key);
      }
    }
  }

  /** The room for values on the backends that answer, allowing for the copies. */
  public Backend.Space space() {
    long total = 0;
    long free = 0;
    for (var outcome : backends.stream().map(each -> each.start(Backend::space)).toList()) {
      try {
        Backend.Space space = outcome.await();
        total += space.total();
        free += space.free();
      } catch (IOException e) {
        // A backend that is down has no room to offer.
      }
    }
    return new Backend.Space(total / (faults + 1), free / (faults + 1));
  }

  @Override
  public void close() {
    backends.forEach(BackendWorker::close);
  }

  private BackendWorker.Outcome<Integer> upload(int turn, String object, ByteBuffer value) {
    int number = turn % backends.size();
    return backends
        .get(number)
        .start(
            backend -> {
              backend.put(object, value);
              return number;
            });
  }

  private ValueRecord require(String key) throws IOException {
    ValueRecord record = records.find(key);
    if (record == null) {
      throw new IOException("ZooKeeper has no record of value " + key);
    }
    return record;
  }

  private static byte[] sha256(ByteBuffer value) {
    try {
      MessageDigest digest = MessageDigest.getInstance("SHA-256");
      digest.update(value.duplicate());
      return digest.digest();
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("this JDK lacks SHA-256", e);
    }
  }
}
