package sharkfs.backends.transfer;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import sharkfs.backends.driver.ObjectName;
import sharkfs.backends.erasure.Shards;
import sharkfs.backends.record.ValueRecord;
import sharkfs.backends.request.BackendClient;
import sharkfs.backends.request.HedgedRequests;
import sharkfs.backends.request.HedgingPolicy;
import sharkfs.backends.request.Operation;
import sharkfs.common.OutageException;

/**
 * Uploads shards to distinct backends, best first. A shard whose backend fails or is late goes to a
 * spare as well, and the first to be stored counts. The others are deleted when they arrive.
 */
final class ShardUpload implements PendingShards {
  private record Sent(BackendClient client, ObjectName name) {}

  private final Shards shards;
  private final Naming naming;
  private final HedgingPolicy hedging;
  private final int bytes;
  private final List<Integer> lacking;
  private final List<BackendClient> spares;
  private final HedgedRequests<Sent, String> requests;
  private final List<Sent> stored = new ArrayList<>();
  private final List<String> failures = new ArrayList<>();
  private int started;
  private int outages;
  private boolean kept;

  /** Starts the uploads. {@code indexes} has an entry for each backend that is to get a shard. */
  ShardUpload(
      Shards shards,
      List<Integer> indexes,
      List<BackendClient> ranked,
      Naming naming,
      HedgingPolicy hedging) {
    this.shards = shards;
    this.naming = naming;
    this.hedging = hedging;
    bytes = shards.get(0).remaining();
    lacking = new ArrayList<>(indexes);
    spares = new ArrayList<>(ranked);
    requests =
        new HedgedRequests<>(
            Operation.PUT, bytes, wasted -> wasted.client().discard(wasted.name()));
    sendMore();
  }

  /** Call it when the metadata phase is over, since that is what anticipation waits for. */
  @Override
  public List<ValueRecord.Shard> await() throws IOException {
    List.copyOf(lacking).forEach(shards::hashOf);
    while (!lacking.isEmpty()) {
      if (requests.isEmpty()) {
        throw OutageException.when(
            outages >= lacking.size(),
            "cannot store data: "
                + (failures.isEmpty()
                    ? "there are too few backends"
                    : String.join("; ", failures)));
      }
      HedgedRequests<Sent, String>.Request ended = requests.next();
      if (ended != null) {
        try {
          ended.result();
          accept(ended.label);
        } catch (IOException e) {
          failures.add(ended.client.describe(e));
          outages += OutageException.caused(e) ? 1 : 0;
        }
      }
      sendMore();
    }
    return stored.stream()
        .map(sent -> new ValueRecord.Shard(sent.name(), shards.hashOf(sent.name().index())))
        .toList();
  }

  @Override
  public boolean allSucceeded() {
    return stored.size() == started;
  }

  @Override
  public void keep(boolean keep) {
    kept = keep;
  }

  @Override
  public void close() {
    requests.close();
    if (!kept) {
      stored.forEach(sent -> sent.client().discard(sent.name()));
    }
  }

  private void accept(Sent sent) {
    Integer index = sent.name().index();
    stored.add(sent);
    lacking.remove(index);
    if (!lacking.contains(index)) {
      // A backend that was too late with this shard may yet be needed for another.
      requests
          .abandon(other -> other.name().index() == index)
          .forEach(loser -> spares.add(loser.client()));
    }
    if (stored.size() == 1) {
      requests.markLate(this::hedgesEarly);
    }
  }

  private boolean hedgesEarly(Sent sent) {
    return !sent.client().isRelayed()
        && switch (hedging.trigger()) {
          case TIMER -> false;
          case ANTICIPATION -> true;
          case EITHER ->
              bytes <= HedgingPolicy.SMALL && sent.client().latencies(Operation.PUT).isErratic();
        };
  }

  private void sendMore() {
    for (int index : lacking) {
      if (!spares.isEmpty()
          && requests.timely(sent -> sent.name().index() == index)
              < Collections.frequency(lacking, index)) {
        BackendClient client = spares.remove(0);
        ObjectName name = naming.of(client.number, index);
        BackendClient spare = spares.isEmpty() ? null : spares.get(spares.size() - 1);
        started++;
        requests.start(
            new Sent(client, name),
            client,
            client.timer(Operation.PUT, bytes, spare),
            client.putting(name.toString(), shards.get(index)));
      }
    }
  }
}
