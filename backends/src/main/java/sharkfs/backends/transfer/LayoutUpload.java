package sharkfs.backends.transfer;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import sharkfs.backends.driver.ObjectName;
import sharkfs.backends.driver.QuotaExceededException;
import sharkfs.backends.erasure.Redundancy;
import sharkfs.backends.erasure.Shards;
import sharkfs.backends.record.ShardLayout;
import sharkfs.backends.record.ValueRecord;
import sharkfs.backends.request.BackendClient;
import sharkfs.backends.request.Backends;
import sharkfs.backends.request.HedgedRequests;
import sharkfs.backends.request.Operation;
import sharkfs.common.OutageException;

/**
 * Uploads shards until they lie as a {@link ShardLayout} says. Whenever a backend fails, is full or
 * is late, it works out anew where the rest must go. Shards that turn out to be too many are left
 * out.
 */
public final class LayoutUpload implements PendingShards {
  /**
   * Where it starts from.
   *
   * @param kept the shards that there are already
   * @param out backends that are not to be asked
   * @param urgent whether somebody is waiting, so that a late friend's shards go to the cloud
   */
  public record Start(List<ValueRecord.Shard> kept, Set<Integer> out, boolean urgent) {}

  private record Sent(BackendClient client, ObjectName name) {}

  private final ShardLayout layout;
  private final Shards shards;
  private final Naming naming;
  private final boolean urgent;
  private final int bytes;
  private final Map<Integer, BackendClient> clients = new HashMap<>();
  private final HedgedRequests<Sent, String> requests;

  /** No two have the same index, unless they are copies. */
  private final List<ValueRecord.Shard> placed;

  private final List<Sent> inFlight = new ArrayList<>();
  private final List<Sent> stored = new ArrayList<>();
  private final Set<Integer> failed;
  private final Set<Integer> full = new HashSet<>();

  /** Those among the failed that gave no answer. */
  private final Set<Integer> unreachable = new HashSet<>();

  /** Those that are late, or have lately failed. They are used only if nothing else will do. */
  private final Set<Integer> suspect = new HashSet<>();

  private final Map<Integer, String> failures = new TreeMap<>();
  private Set<ObjectName> chosen = Set.of();
  private boolean kept;

  LayoutUpload(Backends backends, ShardLayout layout, Shards shards, Naming naming, Start start)
      throws IOException {
    this.layout = layout;
    this.shards = shards;
    this.naming = naming;
    urgent = start.urgent();
    placed = new ArrayList<>(start.kept());
    failed = new HashSet<>(start.out());
    bytes = shards.get(0).remaining();
    requests =
        new HedgedRequests<>(
            Operation.PUT, bytes, wasted -> wasted.client().discard(wasted.name()));
    for (int number : layout.backends()) {
      BackendClient client = backends.client(number);
      clients.put(number, client);
      if (client.isFull()) {
        full.add(number);
      } else if (client.health(Operation.PUT) != BackendClient.Health.GOOD) {
        suspect.add(number);
      }
    }
    send(target());
  }

  @Override
  public List<ValueRecord.Shard> await() throws IOException {
    while (true) {
      Map<Integer, Integer> target = target();
      List<ValueRecord.Shard> best = select(target);
      if (ShardLayout.count(best).equals(target)) {
        chosen = best.stream().map(ValueRecord.Shard::name).collect(Collectors.toSet());
        return best;
      }
      send(target);
      HedgedRequests<Sent, String>.Request ended = requests.next();
      if (ended != null) {
        complete(ended);
      } else if (urgent) {
        inFlight.stream()
            .filter(sent -> requests.timely(sent::equals) == 0)
            .forEach(sent -> suspect.add(sent.name().backend()));
      }
    }
  }

  @Override
  public boolean allSucceeded() {
    return inFlight.isEmpty() && failures.isEmpty();
  }

  @Override
  public void keep(boolean keep) {
    kept = keep;
  }

  @Override
  public void close() {
    requests.abandon(sent -> true);
    stored.stream()
        .filter(sent -> !kept || !chosen.contains(sent.name()))
        .forEach(sent -> sent.client().discard(sent.name()));
  }

  private Map<Integer, Integer> target() throws IOException {
    Map<Integer, Integer> held = ShardLayout.count(placed);
    Set<Integer> avoided = new HashSet<>(suspect);
    avoided.addAll(failed);
    Map<Integer, Integer> target = layout.target(held, avoided, full);
    target = target != null ? target : layout.target(held, failed, full);
    // One that was full a while ago may have room by now.
    target = target != null ? target : layout.target(held, failed, failures.keySet());
    if (target == null) {
      Set<Integer> broken = new HashSet<>(failed);
      broken.removeAll(unreachable);
      throw OutageException.when(
          !unreachable.isEmpty() && layout.target(held, broken, full) != null,
          "cannot store data so that it survives the loss of "
              + layout.redundancy.faults()
              + " of the backends: "
              + (failures.isEmpty()
                  ? "too few can be reached"
                  : String.join("; ", failures.values())));
    }
    return target;
  }

  private void complete(HedgedRequests<Sent, String>.Request ended) {
    Sent sent = ended.label;
    inFlight.remove(sent);
    try {
      ended.result();
      int index = sent.name().index();
      placed.removeIf(other -> !makesCopies() && other.index() == index);
      placed.add(new ValueRecord.Shard(sent.name(), shards.hashOf(index)));
      stored.add(sent);
    } catch (IOException e) {
      (e instanceof QuotaExceededException ? full : failed).add(sent.name().backend());
      failures.put(sent.name().backend(), sent.client().describe(e));
      if (OutageException.caused(e)) {
        unreachable.add(sent.name().backend());
      }
    }
  }

  /** Of those that a backend has too many of, friends keep the data and the cloud the parity. */
  private List<ValueRecord.Shard> select(Map<Integer, Integer> target) {
    List<ValueRecord.Shard> best = new ArrayList<>();
    target.forEach(
        (backend, count) ->
            placed.stream()
                .filter(shard -> shard.backend() == backend)
                .sorted(
                    Comparator.comparingInt(
                        shard -> layout.isFriend(backend) ? shard.index() : -shard.index()))
                .limit(count)
                .forEach(best::add));
    return best;
  }

  private void send(Map<Integer, Integer> target) throws IOException {
    List<ValueRecord.Shard> best = select(target);
    Map<Integer, Integer> covered = ShardLayout.count(best);
    BitSet used = new BitSet();
    best.forEach(shard -> used.set(shard.index()));
    for (Sent sent : inFlight) {
      covered.merge(sent.name().backend(), 1, Integer::sum);
      used.set(sent.name().index());
    }
    for (Map.Entry<Integer, Integer> each : target.entrySet()) {
      BackendClient client = requireNonNull(clients.get(each.getKey()));
      for (int left = each.getValue() - covered.getOrDefault(client.number, 0); left > 0; left--) {
        int index = makesCopies() ? 0 : used.nextClearBit(0);
        if (index > Redundancy.MAX_SHARDS) {
          throw new IOException("cannot store data: too many uploads have stalled");
        }
        used.set(index);
        Sent sent = new Sent(client, naming.of(client.number, index));
        inFlight.add(sent);
        // A backend's shards share its link, so each takes as long as all of them.
        long timer = client.timer(Operation.PUT, bytes);
        requests.start(
            sent,
            client,
            timer == HedgedRequests.NEVER ? timer : timer * each.getValue(),
            client.putting(sent.name().toString(), shards.get(index)));
      }
    }
  }

  private boolean makesCopies() {
    return layout.redundancy.dataShards() == 1;
  }
}
