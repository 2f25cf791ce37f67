package sharkfs.backends.transfer;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.erasure.Shards;
import sharkfs.backends.record.ShardLayout;
import sharkfs.backends.record.ValueRecord;
import sharkfs.backends.request.BackendClient;
import sharkfs.backends.request.Backends;
import sharkfs.backends.request.HedgedRequests;
import sharkfs.backends.request.Operation;
import sharkfs.common.OutageException;
import sharkfs.sys.BufferPool;

/**
 * Fetches one range of a value's shards from as few backends as will do: from the one that has the
 * wanted shard, or else from the best k. One that fails or is late is joined by the next.
 */
final class ShardDownload implements AutoCloseable {
  /** In place of a wanted shard: any k will do. */
  static final int ANY = -1;

  /** Throws if a reply is wrong. It runs on the caller's thread. */
  interface Verifier {
    void check(ValueRecord.Shard shard, ByteBuffer bytes) throws IOException;
  }

  /** With {@code sealed}, it is asked for by {@link Backend#getSealed}. */
  private record Copy(ValueRecord.Shard shard, BackendClient client, boolean sealed) {}

  private record Failure(int index, BackendClient client, IOException fault) {}

  private final int needed;
  private final int wanted;
  private final int from;
  private final int length;
  private final HedgedRequests<Copy, BufferPool.Lease> requests;
  private final OriginDemand demand;
  private final boolean isOnlyCopy;
  private final List<BufferPool.Lease> replies = new ArrayList<>();

  private final List<Copy> untried = new ArrayList<>();
  private final Set<BackendClient> asked = new HashSet<>();
  private final Set<BackendClient> askedInBulk = new HashSet<>();
  private final Map<Integer, ByteBuffer> good = new HashMap<>();
  private final Map<Integer, BackendClient> senders = new HashMap<>();
  private final List<Failure> failures = new ArrayList<>();

  /**
   * Sends the first requests at once, so that several ranges can be under way together. Unless they
   * are {@code sealed}, the replies are arrays of their own, which outlast this.
   */
  ShardDownload(
      Backends backends,
      ValueRecord record,
      int wanted,
      int from,
      int length,
      OriginDemand demand,
      boolean sealed)
      throws IOException {
    this.demand = demand;
    isOnlyCopy = record.shards().size() == 1;
    this.needed = record.redundancy().dataShards();
    this.wanted = wanted;
    this.from = from;
    this.length = length;
    requests = new HedgedRequests<>(Operation.GET, length, wasted -> {});
    List<BackendClient> ranked =
        new ArrayList<>(
            isOnlyCopy
                ? List.of(backends.client(record.shards().get(0).backend()))
                : backends.rank(
                    ShardLayout.count(record.shards()).keySet(), Operation.GET, length));
    boolean amongFriends = ranked.stream().anyMatch(client -> client.isFriend);
    Map<BackendClient, BackendClient.Health> healths = new HashMap<>();
    ranked.forEach(client -> healths.put(client, client.health(Operation.GET)));
    Comparator<BackendClient> preference =
        Comparator.<BackendClient, BackendClient.Health>comparing(
                client -> requireNonNull(healths.get(client)))
            .thenComparingInt(client -> amongFriends ? client.distance : 0);
    if (amongFriends) {
      ranked.sort(preference);
    }
    for (BackendClient client : ranked) {
      record.shards().stream()
          .filter(shard -> shard.backend() == client.number)
          .forEach(shard -> untried.add(new Copy(shard, client, sealed)));
    }
    Copy direct =
        untried.stream().filter(each -> each.shard().index() == wanted).findFirst().orElse(null);
    if (direct != null) {
      untried.remove(direct);
      BackendClient spare = untried.size() < needed ? null : untried.get(needed - 1).client();
      if (spare == null || preference.compare(direct.client(), spare) <= 0) {
        ask(direct, spare);
      } else {
        untried.add(needed, direct);
      }
    }
    askMore();
  }

  /** Returns the wanted shard's range, or those of exactly k others, by index. */
  @CanIgnoreReturnValue
  Map<Integer, ByteBuffer> await(String key, Verifier verifier) throws IOException {
    while (!requests.isEmpty()) {
      HedgedRequests<Copy, BufferPool.Lease>.Request ended = requests.next();
      if (ended != null) {
        try {
          take(ended.label, ended.result(), verifier);
        } catch (IOException e) {
          failures.add(new Failure(ended.label.shard().index(), ended.client, e));
        }
      }
      if (good.containsKey(wanted) || good.size() == needed) {
        // Only now is it certain that the value can be read, and that these are at fault.
        failures.forEach(failure -> failure.client().penalize(Operation.GET, failure.fault()));
        return good;
      }
      askMore();
    }
    throw OutageException.when(
        mayYetSucceed(),
        "no good copy of value "
            + key
            + ": "
            + failures.stream()
                .map(each -> each.client().describe(each.fault()))
                .distinct()
                .collect(Collectors.joining("; ")));
  }

  /** Penalizes the backends whose replies were not verified and have turned out to be wrong. */
  void audit(Shards verified) {
    good.forEach(
        (index, reply) -> {
          if (!reply.equals(verified.get(index).slice(from, length))) {
            requireNonNull(senders.get(index))
                .penalize(Operation.GET, new IOException("it sent wrong bytes"));
          }
        });
  }

  /** Whether the network may have changed a reply. */
  boolean usedBulkConnection() {
    return !askedInBulk.isEmpty();
  }

  /** What was wrong on a bulk connection, if any was used, has been right inside TLS. */
  void blameNetwork() {
    askedInBulk.forEach(BackendClient::avoidBulkConnections);
  }

  boolean metFaults() {
    return !failures.isEmpty();
  }

  @Override
  public void close() {
    requests.close();
    replies.forEach(BufferPool.Lease::close);
  }

  private void take(Copy copy, BufferPool.Lease reply, Verifier verifier) throws IOException {
    replies.add(reply);
    try {
      verifier.check(copy.shard(), reply.bytes());
    } catch (IOException e) {
      if (!copy.sealed() || !askedInBulk.contains(copy.client())) {
        throw e;
      }
      // The network may be at fault. Inside TLS, only the backend can be.
      untried.add(0, new Copy(copy.shard(), copy.client(), false));
      return;
    }
    if (!copy.sealed()) {
      blameNetwork();
    }
    good.put(copy.shard().index(), reply.bytes());
    senders.put(copy.shard().index(), copy.client());
  }

  /** Whether the backends that gave no answer would make up what is lacking. */
  private boolean mayYetSucceed() {
    List<Failure> unanswered =
        failures.stream().filter(each -> OutageException.caused(each.fault())).toList();
    return good.size() + unanswered.size() >= needed
        || unanswered.stream().anyMatch(each -> each.index() == wanted);
  }

  private void askMore() {
    // A backend that failed or was late with one shard will most likely be so with the others.
    Set<BackendClient> lagging = new HashSet<>();
    failures.forEach(failure -> lagging.add(failure.client()));
    asked.stream().filter(client -> client.overdue.get() > 0).forEach(lagging::add);
    untried.sort(Comparator.comparing(copy -> lagging.contains(copy.client())));
    while (!untried.isEmpty()
        && requests.timely(copy -> copy.shard().index() == wanted) == 0
        && good.size() + requests.timely(copy -> true) < needed) {
      Copy next = untried.remove(0);
      ask(
          next,
          untried.isEmpty() ? null : untried.get(Math.min(needed, untried.size()) - 1).client());
    }
  }

  private void ask(Copy copy, @Nullable BackendClient spare) {
    BackendClient client = copy.client();
    asked.add(client);
    BackendClient.Job<BufferPool.Lease> job =
        client.leasing(copy.shard().name().toString(), from, length, demand, copy.sealed());
    if (copy.sealed() && client.hasBulkConnection()) {
      askedInBulk.add(client);
      if (isOnlyCopy) {
        requests.runHere(copy, client, job);
        return;
      }
    }
    // A cloud is faster than most friends, and that is no reason to pay for it.
    BackendClient fasterSpare = client.isFriend ? null : spare;
    requests.start(copy, client, client.timer(Operation.GET, length, fasterSpare), job);
  }
}
