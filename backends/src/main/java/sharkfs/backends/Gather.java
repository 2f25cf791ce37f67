package sharkfs.backends;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Fetches one range of a value's shards from as few backends as will do: from the one that has the
 * wanted shard, or else from the best k. One that fails or is late is joined by the next.
 */
final class Gather implements AutoCloseable {
  /** In place of a wanted shard: any k will do. */
  static final int ANY = -1;

  /** Throws if a reply is wrong. It runs on the caller's thread. */
  interface Vet {
    void check(ValueRecord.Shard shard, byte[] bytes) throws IOException;
  }

  private record Failure(Provider provider, IOException fault) {}

  private final int needed;
  private final int wanted;
  private final int from;
  private final int length;
  private final Race<ValueRecord.Shard, byte[]> race;
  private final Map<Integer, ValueRecord.Shard> byBackend = new HashMap<>();
  private final List<Provider> untried;
  private final Map<Integer, ByteBuffer> good = new HashMap<>();
  private final Map<Integer, Provider> senders = new HashMap<>();
  private final List<Failure> failures = new ArrayList<>();

  /** Sends the first requests at once, so that several ranges can be under way together. */
  Gather(Backends backends, ValueRecord record, int wanted, int from, int length)
      throws IOException {
    this.needed = record.redundancy().dataShards();
    this.wanted = wanted;
    this.from = from;
    this.length = length;
    race = new Race<>(Operation.GET, length, wasted -> {});
    record.shards().forEach(shard -> byBackend.put(shard.backend(), shard));
    untried = new ArrayList<>(backends.rank(byBackend.keySet(), Operation.GET, length));
    Provider direct =
        untried.stream().filter(each -> shardOn(each).index() == wanted).findFirst().orElse(null);
    if (direct != null) {
      untried.remove(direct);
      Provider spare = untried.size() < needed ? null : untried.get(needed - 1);
      if (spare == null
          || direct.standing(Operation.GET).compareTo(spare.standing(Operation.GET)) <= 0) {
        ask(direct, spare);
      } else {
        untried.add(needed, direct);
      }
    }
    askMore();
  }

  /** Returns the wanted shard's range, or those of exactly k others, by index. */
  @CanIgnoreReturnValue
  Map<Integer, ByteBuffer> await(String key, Vet vet) throws IOException {
    while (!race.isEmpty()) {
      Race<ValueRecord.Shard, byte[]>.Runner ended = race.next();
      if (ended != null) {
        try {
          vet.check(ended.label, ended.result());
          good.put(ended.label.index(), ByteBuffer.wrap(ended.result()));
          senders.put(ended.label.index(), ended.provider);
        } catch (IOException e) {
          failures.add(new Failure(ended.provider, e));
        }
      }
      if (good.containsKey(wanted) || good.size() == needed) {
        // Only now is it plain that the value is there to be had, and that these are at fault.
        failures.forEach(failure -> failure.provider().blame(Operation.GET, failure.fault()));
        return good;
      }
      askMore();
    }
    throw new IOException(
        "no good copy of value "
            + key
            + ": "
            + failures.stream()
                .map(each -> each.provider().describe(each.fault()))
                .collect(Collectors.joining("; ")));
  }

  /** Blames those whose replies were taken on trust and have turned out to be wrong. */
  void audit(Shards truth) {
    good.forEach(
        (index, reply) -> {
          if (!reply.equals(truth.get(index).slice(from, length))) {
            requireNonNull(senders.get(index))
                .blame(Operation.GET, new IOException("it sent wrong bytes"));
          }
        });
  }

  boolean metFaults() {
    return !failures.isEmpty();
  }

  @Override
  public void close() {
    race.close();
  }

  private void askMore() {
    while (!untried.isEmpty()
        && race.timely(shard -> shard.index() == wanted) == 0
        && good.size() + race.timely(shard -> true) < needed) {
      Provider next = untried.remove(0);
      ask(next, untried.isEmpty() ? null : untried.get(Math.min(needed, untried.size()) - 1));
    }
  }

  private void ask(Provider provider, @Nullable Provider spare) {
    ValueRecord.Shard shard = shardOn(provider);
    race.start(
        shard,
        provider,
        provider.timer(Operation.GET, length, spare),
        provider.getting(shard.name().toString(), from, length));
  }

  private ValueRecord.Shard shardOn(Provider provider) {
    return requireNonNull(byBackend.get(provider.number));
  }
}
