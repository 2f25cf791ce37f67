package sharkfs.backends.head;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.ValueStore;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.DirectoryBackend;
import sharkfs.backends.erasure.Redundancy;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.backends.zk.ZooKeeperSecret;
import sharkfs.fuzz.Target;
import sharkfs.net.MemorySocket;
import sharkfs.net.RateLimit;
import sharkfs.net.TlsConnection;

/** Both ends of the head's protocol. The head has a real ZooKeeper and directory. */
public final class HeadTargets {
  private static final ZooKeeperSecret OWNER = new ZooKeeperSecret(new byte[] {1});
  private static final Duration TIMEOUT = Duration.ofSeconds(30);
  private static final int KINDS_OF_REQUEST = 9;

  private HeadTargets() {}

  public static List<Target> all(Path scratch) throws IOException {
    EmbeddedZooKeeper zookeeper = new EmbeddedZooKeeper(scratch.resolve("zookeeper"), OWNER);
    ZooKeeperClient zooKeeper = new ZooKeeperClient(zookeeper.endpoint(), "v", OWNER, TIMEOUT);
    new AccessAdmin(zooKeeper).createVolume(OWNER, ZnodeBatch.NO_DATA);
    ValueStore.format(
        zooKeeper, BackendTable.of(new Redundancy(0, 1), List.of("file:packs")), Clock.systemUTC());
    Path packs = Files.createDirectories(scratch.resolve("packs"));
    ValueStore store = new ValueStore(zooKeeper, (number, url) -> new DirectoryBackend(packs));
    HeadStore.Shared head =
        new HeadStore.Shared(
            new ConnectionGate(zooKeeper, zookeeper),
            store.backends(),
            RateLimit.NONE,
            new byte[3]);

    byte[][] answers = {
      {0, 0},
      {1, 0, 0, 0, 0, 1, 7},
      {2, 4, 0, 0},
      {3, 0, 0, 0, 0, 2, 7, 7},
      {4, 0, 0, 0, 0, 1, 0, 1, 'a', 0, 0, 0, 0, 0, 0, 0, 1, 0, 1, 't'},
      Arrays.copyOf(new byte[] {5}, 18),
      {6, 0},
      {7, 0},
      Arrays.copyOf(new byte[] {8}, 2 + Ticket.BATCH * (16 + Ticket.KEY_BYTES))
    };
    byte[][] requests = new byte[answers.length][];
    for (int i = 0; i < answers.length; i++) {
      byte[] sent = ask(answers[i]);
      requests[i] = Arrays.copyOfRange(sent, Integer.BYTES, sent.length);
    }
    List<Target> insideTls =
        List.of(
            Target.of("head-answers", HeadTargets::ask, answers),
            Target.of("head-stranger", input -> serve(head, input, null), requests),
            // A member may announce an object of any allowed size; the head budgets for those.
            Target.of("head-member", input -> serve(head, input, AccessAdmin.OWNER_ID), requests)
                .allowing(2L * Backend.MAX_OBJECT));
    return Stream.concat(insideTls.stream(), BulkTargets.all(head).stream()).toList();
  }

  private static void serve(HeadStore.Shared head, byte[] input, @Nullable String peer)
      throws IOException {
    try (TlsConnection connection =
        new MemorySocket(new ByteArrayInputStream(input), peer).secured()) {
      new OriginService(connection, new HeadStore(head, connection)).serve();
    }
  }

  /** The first byte picks a request, and the rest is its answer. Returns what was sent. */
  @CanIgnoreReturnValue
  private static byte[] ask(byte[] input) throws IOException {
    InputStream in = new ByteArrayInputStream(input);
    int request = in.read() % KINDS_OF_REQUEST;
    MemorySocket socket = new MemorySocket(in, "head");
    try (OriginClient client = new OriginClient(timeout -> socket.secured(), "the head", TIMEOUT)) {
      Backend backend = client.backend(0, "file:packs");
      switch (request) {
        case 1 -> client.publicCredential();
        case 2 -> backend.put("object", ByteBuffer.allocate(2));
        case 3 -> backend.get("object", 0, 2);
        case 4 -> backend.list("o", null);
        case 5 -> backend.space();
        case 6 -> backend.delete(List.of("object"));
        case 7 -> client.introduce("0".repeat(64));
        case 8 -> client.tickets();
        default -> client.hello();
      }
    }
    return socket.written.toByteArray();
  }
}
