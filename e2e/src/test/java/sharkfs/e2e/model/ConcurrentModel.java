package sharkfs.e2e.model;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.model.ClientFiles.Descriptors.FRESH;
import static sharkfs.e2e.model.ClientFiles.Descriptors.KEPT;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import sharkfs.e2e.model.History.Event;
import sharkfs.e2e.model.Register.Property;
import sharkfs.e2e.posix.Posix;

/**
 * Has clients on several mounts of one volume use the same files and directories at once, and
 * checks that the history of each is linearizable. A seed fixes the calls, but not their order.
 *
 * <p>Of a node's calls during its outage, a change that succeeded counts as any other, one that
 * failed is undetermined, and reads may be stale. The other nodes' calls all count.
 */
public final class ConcurrentModel {
  private static final int CLIENTS_PER_NODE = 2;
  private static final int CHANGES_AS_PROGRESS = 15;
  private static final Set<String> REFUSALS = Set.of("EEXIST", "ENOENT");

  /** Each object is left unchanged for every other such period, so that nodes cache it again. */
  private static final long PERIOD_NANOS = 1_700_000_000;

  private static final List<SharedObject> OBJECTS =
      List.of(
          new Register(Property.RENAMED, FRESH),
          new Register(Property.OVERWRITTEN, FRESH),
          new Register(Property.OVERWRITTEN, KEPT),
          new Register(Property.SIZE, FRESH),
          new Register(Property.SIZE, KEPT),
          new Register(Property.MTIME, FRESH),
          new AppendLog(FRESH),
          new AppendLog(KEPT),
          new NameSet(false),
          new NameSet(true));

  private record Recorded(SharedObject object, Event event) {}

  private final long seed;
  private final long start = System.nanoTime();
  private final Map<SharedObject, String> initial = new HashMap<>();
  private final List<Outages> outages;
  private final List<Client> clients = new ArrayList<>();
  private final Workers workers = new Workers();
  private final AtomicInteger uniques = new AtomicInteger();

  /**
   * Starts the clients, in a new directory.
   *
   * @param syncs whether they sync each change, as they must if nodes will have outages
   */
  public ConcurrentModel(List<Path> mounts, long seed, boolean syncs) throws IOException {
    this.seed = seed;
    Path directory = Files.createTempDirectory(mounts.get(0), "histories");
    OBJECTS.forEach(object -> initial.put(object, object.create(new Posix(directory))));
    outages = Stream.generate(Outages::new).limit(mounts.size()).toList();
    for (int i = 0; i < CLIENTS_PER_NODE * mounts.size(); i++) {
      int node = i % mounts.size();
      ClientFiles files = new ClientFiles(mounts.get(node).resolve(directory.getFileName()), syncs);
      Client client = new Client(node, files, new Random(100 * seed + i));
      clients.add(client);
      workers.start("node " + node + " client " + i / mounts.size(), client::step);
    }
  }

  /** Arguments: the seed, the seconds, and two or more mounts. */
  public static void main(String[] arguments) throws IOException, InterruptedException {
    run(
        Stream.of(arguments).skip(2).map(Path::of).toList(),
        Long.parseLong(arguments[0]),
        Duration.ofSeconds(Long.parseLong(arguments[1])));
  }

  public static void run(List<Path> mounts, long seed, Duration duration)
      throws IOException, InterruptedException {
    ConcurrentModel model = new ConcurrentModel(mounts, seed, false);
    try {
      TimeUnit.MILLISECONDS.sleep(duration.toMillis());
      model.awaitProgress();
    } finally {
      model.stop();
    }
    model.check();
  }

  /** Runs something that makes a node fail, and that returns when the node works again. */
  public void duringOutage(int node, Runnable fault) {
    outages.get(node).begin(now());
    fault.run();
    outages.get(node).end(now());
  }

  /** Waits until every client has made some more changes, but for those of a node in an outage. */
  public void awaitProgress() {
    long now = now();
    long deadline = now + TimeUnit.SECONDS.toNanos(90);
    Map<Client, Integer> goals = new HashMap<>();
    clients.stream()
        .filter(client -> !outages.get(client.node).overlap(now, now))
        .forEach(client -> goals.put(client, client.changes.get() + CHANGES_AS_PROGRESS));
    goals.forEach(
        (client, goal) -> {
          while (client.changes.get() < goal) {
            assertThat(now()).as("no progress, in %s", workers.inProgress()).isLessThan(deadline);
            LockSupport.parkNanos(20_000_000);
          }
        });
  }

  public void stop() throws InterruptedException {
    workers.stop();
    clients.forEach(client -> client.files.close());
  }

  /** Checks the histories, once the clients have stopped. */
  public void check() {
    List<String> violations = new ArrayList<>();
    for (SharedObject object : OBJECTS) {
      List<List<Event>> byNode =
          IntStream.range(0, outages.size()).mapToObj(node -> countedEvents(object, node)).toList();
      List<Event> events = allowForOverlaps(object, byNode);
      new History(initial.get(object), events)
          .violation(object.possibleStates(events))
          .ifPresent(violation -> violations.add(object.name() + ": " + violation));
    }
    if (!violations.isEmpty()) {
      throw new AssertionError("Seed " + seed + ":\n" + String.join("\n\n", violations));
    }
  }

  private static List<Event> allowForOverlaps(SharedObject object, List<List<Event>> byNode) {
    List<Event> allChanges = changes(byNode.stream().flatMap(List::stream));
    List<Event> events = new ArrayList<>();
    for (List<Event> ofNode : byNode) {
      List<Event> ownChanges = changes(ofNode.stream());
      for (Event event : ofNode) {
        if (event.operation().changes() || allChanges.stream().noneMatch(event::overlaps)) {
          events.add(event);
        } else {
          List<Operation> bySameNode =
              ownChanges.stream().filter(event::overlaps).map(Event::operation).toList();
          events.add(event.meaning(object.duringChange(event.operation(), bySameNode)));
        }
      }
    }
    return events;
  }

  private static List<Event> changes(Stream<Event> events) {
    return events.filter(event -> event.operation().changes() && event.isDetermined()).toList();
  }

  private List<Event> countedEvents(SharedObject object, int node) {
    List<Event> events =
        clients.stream()
            .filter(client -> client.node == node)
            .flatMap(client -> client.recorded.stream())
            .filter(recorded -> recorded.object.equals(object))
            .map(Recorded::event)
            .toList();
    // Just before its outage, a node may have read a change of its own that was then lost.
    List<Event> undetermined = events.stream().filter(event -> !event.isDetermined()).toList();
    Outages own = outages.get(node);
    return events.stream()
        .filter(
            event ->
                event.operation().changes()
                    || undetermined.stream()
                        .noneMatch(
                            lost ->
                                lost.began() <= event.ended()
                                    && !own.overlap(lost.began(), event.began())))
        .toList();
  }

  private long now() {
    return System.nanoTime() - start;
  }

  private final class Client {
    final int node;
    final ClientFiles files;
    final List<Recorded> recorded = new ArrayList<>();
    final AtomicInteger changes = new AtomicInteger();

    private final Random random;
    private long filesOpened;
    private boolean hasFailed;

    Client(int node, ClientFiles files, Random random) {
      this.node = node;
      this.files = files;
      this.random = random;
    }

    void step() {
      LockSupport.parkNanos(random.nextInt(2_000_000));
      Outages own = outages.get(node);
      long now = now();
      if (!own.overlap(now, now) && own.overlap(filesOpened, now)) {
        // Its descriptors may be of a dead mount, or have lost their leases.
        files.close();
        filesOpened = now;
        hasFailed = false;
      }
      // Each undetermined call doubles the search, so a client makes one in an outage.
      if (!hasFailed) {
        call();
      }
    }

    private void call() {
      int index = random.nextInt(OBJECTS.size());
      SharedObject object = OBJECTS.get(index);
      boolean isChange = random.nextInt(5) < 2 && (now() / PERIOD_NANOS + index) % 2 == 0;
      SharedObject.Request request =
          isChange
              ? object.change(files, random, uniques.incrementAndGet())
              : object.read(files, random);
      long began = now();
      String result =
          workers.call(request.operation().text() + " on " + object.name(), request.calls());
      Event event =
          new Event(Thread.currentThread().getName(), request.operation(), result, began, now());
      if (isChange) {
        changes.incrementAndGet();
      }
      boolean isInOutage = outages.get(node).overlap(filesOpened, event.ended());
      if (!isInOutage || (isChange && result.equals(Operation.OK))) {
        recorded.add(new Recorded(object, event));
      } else if (isChange && !REFUSALS.contains(result)) {
        recorded.add(new Recorded(object, event.undetermined()));
        hasFailed = true;
      }
    }
  }
}
