package sharkfs.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.model.ConcurrentModel;
import sharkfs.e2e.posix.RandomCalls;

@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class StrictModeTest {
  @RegisterExtension final Sandbox sandbox = Sandbox.perClass();

  private List<Node> nodes;

  @BeforeAll
  void start() {
    nodes = new Cluster(sandbox, "-Dshark.epochEntries=200").joinMany(3, "--consistency", "strict");
  }

  @Test
  void historiesAreLinearizable() throws Exception {
    ConcurrentModel.run(nodes.stream().map(node -> node.dir).toList(), 1, Duration.ofSeconds(2));
  }

  /** With no pause between one node's calls and the next's, and so with every cache still warm. */
  @Test
  void nodesThatTakeTurnsBehaveAsOneLocalDisk() throws IOException {
    Path local = Files.createDirectory(sandbox.root().resolve("turns"));
    nodes.get(0).script("mkdir -m 777 turns; chmod 777 \"$1\"", local);
    RandomCalls model = new RandomCalls(local, 7);
    RandomCalls shark = new RandomCalls(nodes.get(0).dir.resolve("turns"), 7);
    for (int turn = 0; turn < 21; turn++) {
      shark.moveTo(nodes.get(turn % nodes.size()).dir.resolve("turns"));
      assertThat(shark.describeTree())
          .as("turn %d", turn)
          .containsExactlyElementsOf(model.describeTree());
      for (int step = 0; step < 40; step++) {
        assertThat(shark.next()).as("turn %d, step %d", turn, step).isEqualTo(model.next());
      }
      model.closeAll();
      shark.closeAll();
    }
  }
}
