package sharkfs.e2e.fault;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.ServerProcess;

/** Processes that are signalled while they wait for a head that has stopped answering. */
class InterruptTest {
  /** Says when it is about to make the call, and how that ended. */
  private static final String CALLER =
      """
      import os, signal, sys
      signal.signal(signal.SIGINT, signal.default_int_handler if sys.argv[2] == "handles" else signal.SIG_DFL)
      signal.signal(signal.SIGALRM, lambda *_: None)
      os.chdir(sys.argv[1])
      print("ready to call", flush=True)
      try:
          exec(sys.argv[3])
          print("returned")
      except KeyboardInterrupt:
          print("interrupted")
      """;

  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  /** The node would wait for ten minutes, so nothing but the signals can end the calls. */
  @Test
  void ctrlCEndsTheWaitAndLeavesTheNodeSound() {
    Cluster cluster = new Cluster(sandbox, "-Dshark.patience=600");
    Node node = cluster.join();
    node.script(
        "mkdir one two three four; seq 90000 >cold; seq 90 >cached; seq 5 | tee kept >four/from");
    node.sync();
    node.shark("cache", "clear", node.dir).ok();
    node.script(
        "cat cached; ls -lR; test ! -e one/made; test ! -e four/to; mkdir many; cd many; mkdir"
            + " $(seq 60)");
    node.sync(); // Or the burst would go on without the head.
    cluster.server().signal("STOP");

    ServerProcess crowd =
        sandbox.keep(
            new ServerProcess(
                Map.of(),
                List.of(
                    "bash",
                    "-ec",
                    "cd \"$0\"; for d in many/*; do mkdir $d/in & all+=($!); done; echo ready now;"
                        + " for each in ${all[@]}; do wait $each; done",
                    node.dir.toString()),
                sandbox.root().resolve("crowd")));
    crowd.awaitReady();
    ServerProcess uninterrupted = call(node, "handles", "os.mkdir('three/made')");
    List<ServerProcess> dying =
        List.of(
            call(node, "dies", "os.mkdir('one/made')"),
            call(node, "dies", "os.rename('four/from', 'four/to')"));
    List<ServerProcess> handling =
        List.of(
            call(node, "handles", "open('cold').read()"),
            call(node, "handles", "os.write(os.open('kept', os.O_WRONLY | os.O_APPEND), b'late')"),
            call(node, "handles", "open('two/made', 'x')"));
    Stream.of(List.of(uninterrupted), dying, handling)
        .flatMap(List::stream)
        .forEach(ServerProcess::awaitSleep);
    uninterrupted.signal("ALRM");
    Stream.concat(dying.stream(), handling.stream()).forEach(caller -> caller.signal("INT"));

    dying.forEach(caller -> assertThat(caller.awaitExit()).isEqualTo(130));
    for (ServerProcess caller : handling) {
      caller.awaitExit();
      assertThat(caller.output())
          .containsPattern("interrupted|Input/output error")
          .doesNotContain("returned");
    }
    node.script("seq 90 | cmp - cached");
    assertThat(uninterrupted.output()).isEqualTo("ready to call\n");

    cluster.server().signal("CONT");
    assertThat(uninterrupted.awaitExit()).isZero();
    assertThat(uninterrupted.output()).contains("returned");
    assertThat(crowd.awaitExit()).isZero();
    node.script("seq 90000 | cmp - cold; echo 6 >>kept; seq 6 | cmp - kept; touch one two four");
    node.sync();
    assertThat(node.script("ls -d many/*/in").lines()).hasSize(60);
    String describe =
        "for f in one/made two/made four/from four/to; do test -e $f && echo $f; done; find ."
            + " -printf '%p %n %s\\n"
            + "' | sort";
    String asCached = node.script(describe);
    node.remountCold(cluster.key);
    assertThat(node.script(describe)).isEqualTo(asCached);
  }

  private ServerProcess call(Node node, String onSigint, String statement) {
    ServerProcess caller =
        sandbox.keep(
            new ServerProcess(
                Map.of(),
                List.of("/usr/bin/python3", "-c", CALLER, node.dir.toString(), onSigint, statement),
                sandbox.root().resolve("caller-" + UUID.randomUUID())));
    caller.awaitReady();
    return caller;
  }
}
