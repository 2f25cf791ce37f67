package sharkfs.backends;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import sharkfs.backends.zk.Coordinator;

/** Replaces some of a value's shards with new ones. The old objects stay until they are swept. */
final class Mover {
  private static final int TRIES = 8;

  /** Picks the backends whose shards are to be replaced. */
  interface Choice {
    Set<Integer> from(ValueRecord record) throws IOException;
  }

  /** A shard that was stored a moment ago is not to be had. */
  private static final class ReadBackException extends IOException {
    ReadBackException(String message, IOException cause) {
      super(message, cause);
    }
  }

  private final Coordinator coordinator;
  private final ValueRecords records;
  private final Holds holds;
  private final Backends backends;
  private final Fetcher fetcher;

  Mover(
      Coordinator coordinator,
      ValueRecords records,
      Holds holds,
      Backends backends,
      Fetcher fetcher) {
    this.coordinator = coordinator;
    this.records = records;
    this.holds = holds;
    this.backends = backends;
    this.fetcher = fetcher;
  }

  /** Returns the number of shards written: none if all is well, or the key has been deleted. */
  int move(String key, Choice choice) throws IOException {
    // Backends that took a shard and then could not show it.
    Set<Integer> shunned = new HashSet<>();
    IOException failure = null;
    for (int tries = 0; tries < TRIES; tries++) {
      ValueRecord record = records.latest(key).record();
      Set<Integer> leaving = record == null ? Set.of() : choice.from(record);
      if (record == null
          || (leaving.isEmpty() && record.shards().size() >= record.redundancy().shards())) {
        return 0;
      }
      try {
        Shards shards =
            new Shards(
                ByteBuffer.wrap(fetcher.stored(key, record)), record.redundancy().dataShards());
        int written =
            Upload.untilCommitted(
                coordinator,
                backends,
                holds,
                upload -> move(upload, key, record, shards, leaving, shunned));
        if (written >= 0) {
          return written;
        }
      } catch (ReadBackException e) {
        failure = e;
      } catch (IOException e) {
        if (record.sameAs(records.latest(key).record())) {
          throw failure != null ? failure : e;
        }
      }
    }
    throw failure != null
        ? failure
        : new IOException("value " + key + " keeps being changed by others");
  }

  /** Gives -1 if the record has changed. */
  private Optional<Integer> move(
      Upload upload,
      String key,
      ValueRecord record,
      Shards shards,
      Set<Integer> leaving,
      Set<Integer> shunned)
      throws IOException {
    List<ValueRecord.Shard> next = new ArrayList<>(record.shards());
    next.removeIf(shard -> leaving.contains(shard.backend()));
    List<Integer> lacking = new ArrayList<>(Shards.indexes(record.redundancy()));
    Set<Integer> free = new HashSet<>(upload.table().numbers(BackendTable.State.ACTIVE));
    free.removeAll(shunned);
    for (ValueRecord.Shard kept : next) {
      lacking.remove(Integer.valueOf(kept.index()));
      free.remove(kept.backend());
    }
    // A backend that has lost or spoiled this value once is the last choice for it.
    List<Provider> ranked =
        new ArrayList<>(backends.rank(free, Operation.PUT, record.shardBytes()));
    ranked.sort(Comparator.comparing(provider -> leaving.contains(provider.number)));
    for (ValueRecord.Shard written : upload.start(shards, lacking, ranked).await()) {
      readBack(upload, written, record.shardBytes(), shunned);
      next.add(written);
    }
    for (int conflicts = 0; conflicts < TRIES; conflicts++) {
      ValueRecords.Seen seen = records.look(key);
      if (!record.sameAs(seen.record())) {
        break;
      }
      Upload.Result result = upload.commit(records, seen, record.with(next), batch -> {});
      if (result != Upload.Result.CONFLICT) {
        return result == Upload.Result.COMMITTED ? Optional.of(lacking.size()) : Optional.empty();
      }
    }
    return Optional.of(-1);
  }

  /** A shard is about to be given up for this one, so the backend's word is not enough. */
  private void readBack(Upload upload, ValueRecord.Shard shard, int length, Set<Integer> shunned)
      throws IOException {
    Provider provider = backends.provider(shard.backend());
    long deadline = System.nanoTime() + coordinator.patience().toNanos() / 6;
    for (long pause = TimeUnit.MILLISECONDS.toNanos(10); ; pause *= 2) {
      try {
        if (!shard.matches(provider.get(shard.name().toString(), 0, length))) {
          throw new IOException("it gives back other bytes than it was given");
        }
        return;
      } catch (IOException e) {
        if (upload.mayHaveBeenSwept()) {
          return; // It is fenced, so its commit will fail.
        } else if (!(e instanceof NoSuchObjectException)
            || System.nanoTime() + pause - deadline > 0) {
          shunned.add(provider.number);
          throw new ReadBackException("cannot store data: " + provider.describe(e), e);
        }
        LockSupport.parkNanos(pause);
      }
    }
  }
}
