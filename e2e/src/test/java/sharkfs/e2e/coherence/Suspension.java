package sharkfs.e2e.coherence;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.ServerProcess;

/**
 * Keeps a node stopped or cut off until it is closed. One process does and undoes that, since this
 * JVM can start no other while it has files open on such a node: the child would wait to close
 * them.
 */
final class Suspension implements AutoCloseable {
  private final ServerProcess process;

  private Suspension(Sandbox sandbox, String begin, String end) {
    String script = begin + "; echo ready to end; read -r || true; " + end;
    Path output = sandbox.root().resolve("suspension-" + UUID.randomUUID());
    process = sandbox.keep(new ServerProcess(Map.of(), List.of("bash", "-ec", script), output));
    process.awaitReady();
  }

  static Suspension stop(Sandbox sandbox, Node node) {
    return new Suspension(sandbox, "kill -STOP " + node.pid(), "kill -CONT " + node.pid());
  }

  /** {@code network} is the command that enters the link's namespace. */
  static Suspension cut(Sandbox sandbox, List<String> network, String link) {
    String set = String.join(" ", network) + " ip link set " + link;
    return new Suspension(sandbox, set + " down", set + " up");
  }

  @Override
  public void close() {
    process.sendLine();
    assertThat(process.awaitExit()).as(process.output()).isZero();
  }
}
