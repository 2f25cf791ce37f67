package sharkfs.e2e.coherence;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.harness.Shell.eventually;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.Shell;
import sharkfs.e2e.model.ConcurrentModel;

/** Coherence while nodes die, stop and are cut off. The last node is behind a cable. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class FailingNodesTest {
  /** Sessions then last six seconds. */
  private static final String PATIENCE = "-Dshark.patience=12";

  private static final String LONG_WAIT = "--timeout=2m";
  private static final String UNANSWERED = "callbacks_unanswered";

  @RegisterExtension
  final Sandbox sandbox =
      Sandbox.perClass().lasting(Duration.ofMinutes(10L * ModelTestBase.ROUNDS));

  private List<String> room;
  private Cluster cluster;
  private List<Node> nodes;

  @BeforeAll
  void start() {
    room = sandbox.network("room");
    List<String> office = sandbox.network("office");
    Shell.script(
        sandbox.root(),
        """
        $1 ip link add cable type veth peer name cable netns "$PWD/office"
        $1 ip address add 10.77.0.1/30 dev cable; $1 ip link set cable up
        $2 ip address add 10.77.0.2/30 dev cable; $2 ip link set cable up
        """,
        String.join(" ", room),
        String.join(" ", office));
    cluster = new Cluster(sandbox, sandbox.node(PATIENCE).in(room), "10.77.0.1:7700", PATIENCE);
    nodes =
        Cluster.onAll(
            Stream.of(room, room, office).map(network -> cluster.node().in(network)).toList(),
            (node, i) -> node.mount(LONG_WAIT, cluster.key));
  }

  /** With an odd seed a node stays away until the others have gone on, and otherwise for less. */
  @ParameterizedTest
  @MethodSource("sharkfs.e2e.coherence.ModelTestBase#seeds")
  void historiesStayLinearizableAndNothingHangs(long seed) throws Exception {
    ConcurrentModel model =
        new ConcurrentModel(nodes.stream().map(node -> node.dir).toList(), seed, true);
    Runnable absence =
        seed % 2 == 1
            ? model::awaitProgress
            : () -> LockSupport.parkNanos(new Random(seed).nextLong(6_000_000_000L));
    try {
      model.awaitProgress();
      outage(
          model,
          0,
          () -> {
            nodes.get(0).kill();
            absence.run();
            nodes.get(0).mount(LONG_WAIT, cluster.key);
          });
      outage(model, 1, () -> during(Suspension.stop(sandbox, nodes.get(1)), absence));
      outage(model, 2, () -> during(Suspension.cut(sandbox, room, "cable"), absence));
    } finally {
      model.stop();
    }
    model.check();
  }

  @Test
  void aStoppedNodeDelaysAWriterOnceAndOnlyForWhatItHasLookedAt() {
    Node writer = nodes.get(0);
    Node stalled = nodes.get(1);
    writer.script(
        "mkdir first second unseen; echo old | tee first/file second/file; sync"
            + " {first,second}/file");
    ModelTestBase.awaitCaching();
    stalled.script("ls -l first second; cat first/file second/file");
    long before = writer.counter(UNANSWERED);
    during(
        Suspension.stop(sandbox, stalled),
        () -> {
          writer.script("echo new >unseen/file; mkdir unseen/directory");
          assertThat(writer.counter(UNANSWERED)).isEqualTo(before);
          writer.script("rm first/file");
          assertThat(writer.counter(UNANSWERED)).isEqualTo(before + 1);
          writer.script("echo new >second/file; touch first/more second/more; sync second/file");
          assertThat(writer.counter(UNANSWERED)).isEqualTo(before + 1);
        });

    // Its first change must not go to the file that it had cached, which is deleted.
    stalled.script("echo returned >>first/file");
    assertThat(stalled.script("cat second/file; ls second")).isEqualTo("new\nfile\nmore\n");
    assertThat(writer.script("cat first/file")).isEqualTo("returned\n");
  }

  /** Its kernel resolves these paths by itself, and the calls begin while it is cut off. */
  @Test
  void changesDoNotFollowTheNamesFromBeforeAnOutage() {
    Node writer = nodes.get(0);
    Node stalled = nodes.get(2);
    String make =
        "mkdir -p names/tree/below; cd names; for f in mode size log; do echo 12345 >$f; done";
    writer.script(make + "; sync mode size log");
    ModelTestBase.awaitCaching();
    stalled.script("for turn in 1 2 3; do stat names/{mode,size,log,tree/below}; done");

    List<CompletableFuture<String>> calls = new ArrayList<>();
    during(
        Suspension.cut(sandbox, room, "cable"),
        () -> {
          writer.script("cd names; for name in *; do mv $name $name.old; done; cd ..; " + make);
          for (String call :
              List.of(
                  "chmod('mode', 0o600)",
                  "truncate('size', 2)",
                  "chmod('tree/below', 0o700)",
                  "write(os.open('log', os.O_WRONLY | os.O_APPEND), b'6')")) {
            String script = "cd names; /usr/bin/python3 -I -c \"import os; os.$1\"";
            calls.add(
                CompletableFuture.supplyAsync(
                    () -> stalled.script(script, call), work -> new Thread(work).start()));
          }
          LockSupport.parkNanos(2_000_000_000);
        });
    calls.forEach(CompletableFuture::join);

    String facts = "cd names; stat -c %a mode$1 tree$1/below; stat -c %s size$1 log$1";
    assertThat(writer.script(facts, "")).isEqualTo("600\n700\n2\n7\n");
    assertThat(writer.script(facts, ".old")).isEqualTo("644\n755\n6\n6\n");
  }

  @Test
  void aStoppedReadOnlyMountIsNeverWaitedFor() {
    Node writer = nodes.get(0);
    writer.script("mkdir watched; echo old >watched/file; sync watched/file");
    Node reader = cluster.node().in(room).mount("-o", "ro", cluster.key);
    assertThat(reader.script("cat watched/*")).isEqualTo("old\n");
    long before = writer.counter("callbacks_sent");
    during(
        Suspension.stop(sandbox, reader),
        () -> writer.script("cd watched; echo new >file; echo more >other; sync file other"));
    assertThat(writer.counter("callbacks_sent")).isEqualTo(before);
    eventually(
        "it has followed", () -> reader.attempt("cat watched/*").out().equals("new\nmore\n"));
    reader.umount();
  }

  private void outage(ConcurrentModel model, int node, Runnable fault) {
    model.duringOutage(
        node,
        () -> {
          fault.run();
          eventually("the node is back", nodes.get(node)::trySync);
        });
    model.awaitProgress();
  }

  private static void during(Suspension suspension, Runnable work) {
    try (suspension) {
      work.run();
    }
  }
}
