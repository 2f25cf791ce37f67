package sharkfs.e2e.fault;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.backends.head.OriginClient;
import sharkfs.daemon.control.ControlClient;
import sharkfs.daemon.control.ControlRequest;
import sharkfs.daemon.control.ProgressListener;
import sharkfs.daemon.control.RequestType;
import sharkfs.daemon.home.Credential;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.Shell;
import sharkfs.net.HostPort;
import sharkfs.net.TlsDialer;
import sharkfs.net.VolumeName;

/** Floods all the ports of a head and a node at once. */
class FloodTest {
  /** The daemons exit if they run out of it. */
  private static final String SMALL_HEAP = "-Xmx192m";

  /** What the flood must at least cost the node and the head. */
  private static final Usage[] FULL = {new Usage(48, 128), new Usage(200, 200)};

  private record Usage(long threads, long descriptors) {
    static Usage of(long pid) {
      return new Usage(count(pid, "task"), count(pid, "fd"));
    }

    Usage max(Usage other) {
      return new Usage(Math.max(threads, other.threads), Math.max(descriptors, other.descriptors));
    }

    private static long count(long pid, String what) {
      return new File("/proc/" + pid + "/" + what).list().length;
    }
  }

  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  @Test
  void theMountKeepsWorking() throws Exception {
    Cluster cluster = new Cluster(sandbox, SMALL_HEAP);
    InetSocketAddress head = loopback(VolumeName.parse(cluster.name).address().port());
    InetSocketAddress peer = loopback(freePort());
    Node node = cluster.join("--listen", HostPort.of(peer));
    Shell.script(sandbox.root(), "head -c 3000000 /dev/urandom > data");
    Path data = sandbox.root().resolve("data");
    NodeFiles files = new Home(node.home, node.home.resolve("cache")).nodes().get(0);
    UnixDomainSocketAddress control = UnixDomainSocketAddress.of(files.socket());
    long[] pids = {node.pid(), cluster.server().pid()};
    Usage[] before = {Usage.of(pids[0]), Usage.of(pids[1])};
    AtomicReferenceArray<Usage> peak = new AtomicReferenceArray<>(before);
    long lines = (node.log() + cluster.server().output()).lines().count();

    try (Flood flood = new Flood()) {
      flood.idleConnections(head, 400);
      flood.oneShotConnections(head, 400, new byte[] {0x16, 3, 3});
      flood.idleConnections(peer, 300);
      flood.peers(peer, 200);
      flood.datagrams(peer);
      flood.datagrams(head);
      flood.idleConnections(control, 200);
      flood.oneShotConnections(control, 20, "{\"order1\": {\"verb\": \"SYNC\"}}\n".getBytes(UTF_8));
      CompletableFuture<Void> work =
          CompletableFuture.runAsync(
              () -> {
                Shell.eventually(
                    "the flood is at its height",
                    () ->
                        flood.hasLasted(30) && isFull(0, before, peak) && isFull(1, before, peak));
                node.script("dd if=$1 of=file conv=fsync status=none", data);
                ask(files, RequestType.CACHE_CLEAR);
                node.script("dd if=file iflag=direct bs=1M status=none | cmp - $1", data);
                assertThat(ask(files, RequestType.STATUS).get("bytes_from_origin").getAsLong())
                    .isGreaterThan(2_000_000);
                connectAfresh(cluster.key);
              });
      while (!work.isDone()) {
        for (int i = 0; i < pids.length; i++) {
          peak.accumulateAndGet(i, Usage.of(pids[i]), Usage::max);
        }
        Thread.sleep(50);
      }
      work.get();
    }

    // The node has 128 slots for peers, which take no thread, and 96 for commands. The head has
    // 272.
    assertThat(peak.get(0).threads() - before[0].threads()).isLessThanOrEqualTo(200);
    assertThat(peak.get(0).descriptors() - before[0].descriptors()).isLessThanOrEqualTo(300);
    assertThat(peak.get(1).threads() - before[1].threads()).isLessThanOrEqualTo(400);
    assertThat(peak.get(1).descriptors() - before[1].descriptors()).isLessThanOrEqualTo(340);
    for (int i = 0; i < pids.length; i++) {
      long pid = pids[i];
      Usage idle = before[i];
      Shell.eventually(
          "all has been given back",
          () ->
              Usage.of(pid).threads() < idle.threads() + 60
                  && Usage.of(pid).descriptors() < idle.descriptors() + 40);
    }
    assertThat((node.log() + cluster.server().output()).lines()).hasSizeLessThan((int) lines + 10);
  }

  /** Whether the flood has taken most of a daemon's slots. On a busy machine that takes longer. */
  private static boolean isFull(int daemon, Usage[] before, AtomicReferenceArray<Usage> peak) {
    return peak.get(daemon).threads() - before[daemon].threads() >= FULL[daemon].threads()
        && peak.get(daemon).descriptors() - before[daemon].descriptors()
            >= FULL[daemon].descriptors();
  }

  private static JsonObject ask(NodeFiles files, RequestType type) {
    try {
      return ControlClient.ask(
              files, new ControlRequest(type, "", null, false), ProgressListener.NONE)
          .orElseThrow()
          .getAsJsonObject();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static void connectAfresh(Path key) {
    try {
      Credential credential = Credential.read(key);
      try (OriginClient client =
          new OriginClient(
              new TlsDialer(credential.name(), credential.identity()), Duration.ofSeconds(60))) {
        client.hello();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static int freePort() throws IOException {
    try (ServerSocket socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      return socket.getLocalPort();
    }
  }

  private static InetSocketAddress loopback(int port) {
    return new InetSocketAddress(InetAddress.getLoopbackAddress(), port);
  }
}
