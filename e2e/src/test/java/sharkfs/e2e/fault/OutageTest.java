package sharkfs.e2e.fault;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.harness.Shell.eventually;
import static sharkfs.e2e.posix.Posix.CREAT;
import static sharkfs.e2e.posix.Posix.RDWR;
import static sharkfs.e2e.posix.Posix.errno;

import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.ServerProcess;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;

/** Nodes and heads that stop, die and come back. */
class OutageTest {
  /** Sessions then last four seconds. */
  private static final String TIMEOUT = "-Dshark.patience=8";

  private static final String SHORT_WAIT = "--timeout=2s";

  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  @Test
  void nodesSurviveAnOutageOfTheHeadAndCanStartDuringIt() {
    Cluster cluster = new Cluster(sandbox, TIMEOUT);
    List<Node> nodes =
        Cluster.onAll(
            List.of(cluster.node(), cluster.node()),
            (node, i) ->
                node.mount(
                    "--stale-after=1s",
                    "--consistency",
                    i == 0 ? "default" : "strict",
                    cluster.key));
    Node node = nodes.get(0);
    Node strict = nodes.get(1);
    strict.script("mkdir tools; seq 50000 >tools/cached; seq 60000 >tools/uncached");
    strict.sync();
    node.sync();
    node.script("seq 50000 | cmp - tools/cached");
    strict.umount();
    // It has both files.
    strict.mount("--consistency", "strict", "--upload-limit=0", SHORT_WAIT, cluster.key);
    node.umount();
    node.mount("--stale-after=1s", SHORT_WAIT, cluster.key);
    try (Descriptor open = new Posix(node.dir).open("pending", RDWR | CREAT)) {
      node.script("seq 50000 | cmp - tools/cached");
      cluster.server().kill();
      open.write(0, "written in the outage");
    }
    node.script("seq 50000 | cmp - tools/cached");
    node.attempt("mkdir refused").failsWith(1, "Input/output error");
    node.attempt("cat tools/uncached").failsWith(1, "Input/output error");
    strict.attempt("cat tools/cached").failsWith(1, "Input/output error");
    assertThat(node.status().get("stale").getAsBoolean()).isTrue();

    node.kill();
    node.mount(SHORT_WAIT, cluster.name).script("seq 50000 | cmp - tools/cached");
    node.attempt("touch refused").failsWith(1, "Input/output error");
    cluster
        .node()
        .shark("mount", cluster.key, sandbox.root().resolve("cold"))
        .failsWith(1, "cannot reach 127.0.0.1");

    cluster.restart();
    eventually("the node has recovered", () -> node.attempt("mkdir after").status() == 0);
    eventually(
        "the other node has too",
        () -> strict.attempt("cat pending").out().equals("written in the outage"));
    node.script("seq 60000 | cmp - tools/uncached");
    assertThat(node.status().get("stale").getAsBoolean()).isFalse();
    assertThat(cluster.server().terminate()).isZero();
  }

  @Test
  void aNodeThatWasPausedPastItsSessionAndManyCheckpointsCatchesUp() {
    String describe =
        "find . -printf '%p %y %m %s %l\\n' | sort; find . -type f | sort | xargs cksum";
    Cluster cluster = new Cluster(sandbox, TIMEOUT, Node.TINY);
    List<Node> nodes = cluster.joinMany(2);
    Node active = nodes.get(0);
    Node paused = nodes.get(1);
    active.script(
        "mkdir d; for i in $(seq 40); do seq $i 3000 >d/$i; done; ln -s old link; chmod +x d/20");
    active.sync();
    paused.sync();
    assertThat(paused.script(describe + "; ! test -e d/new7")).isEqualTo(active.script(describe));

    // Not this process's descriptors: it could then start no other, since closing them would wait.
    String holder =
        """
        cd "$0"; exec 3<>d/1 4<d/20 5<d/21; flock 3; echo ready to be paused
        read -r
        head -n 2 <&4; cat <&5; echo unguarded >&3; echo done
        """;
    ServerProcess program =
        sandbox.keep(
            new ServerProcess(
                Map.of(),
                List.of("bash", "-c", holder, paused.dir.toString()),
                sandbox.root().resolve("program")));
    program.awaitReady();
    paused.signal("STOP");
    active.script(
        """
        flock d/1 true
        rm d/1?; chmod 600 d/3?; ln -sfn new link
        for i in d/2?; do echo rewritten >$i; done
        for i in $(seq 150); do echo $i >d/new$i; done
        """);
    active.sync();
    paused.signal("CONT");

    String expected = active.script(describe);
    eventually("it has caught up by itself", () -> paused.attempt(describe).out().equals(expected));
    eventually("it knows that its lock is lost", () -> paused.log().contains("session expired"));
    program.sendLine();
    eventually("the program has ended", () -> program.output().contains("done"));
    assertThat(program.output())
        .contains("\n20\n21\nrewritten\n", "write error: Input/output error");
    paused.script("echo again >d/1");
  }

  @Test
  void aDeadNodesLeasesAndLocksLapseAndItsSpoolIsKept() {
    Cluster cluster = new Cluster(sandbox, TIMEOUT, "-Dshark.writeDelay=600");
    List<Node> nodes = cluster.joinMany(2);
    Node dead = nodes.get(0);
    Node survivor = nodes.get(1);
    dead.script(
        "echo committed | tee contested >quiet; sync contested quiet; echo spooled | tee contested"
            + " >quiet");
    Descriptor locked = new Posix(dead.dir).open("lock", RDWR | CREAT);
    locked.flock(Descriptor.LOCK_EX);
    dead.kill();
    errno(locked::close);

    survivor.sync();
    assertThat(survivor.script("flock lock cat quiet; echo theirs >contested; sync contested"))
        .isEqualTo("committed\n");
    dead.mount(cluster.key);
    assertThat(dead.status().get("notices").toString()).contains("lost+found/contested.");
    survivor.sync();
    assertThat(survivor.script("cat quiet contested lost+found/contested.*"))
        .isEqualTo("spooled\ntheirs\nspooled\n");
  }
}
