package sharkfs.e2e.coherence;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.posix.Posix.errno;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.model.SequentialModel;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;

/** Nodes that stay mounted while their volume goes from format 1 to 2 are coherent from then on. */
class LiveUpgradeTest {
  private static final List<String> DIRECTORIES =
      List.of("created", "removed", "listed", "rewritten", "protected", "open");

  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  @Test
  void whatWasCachedInFormat1IsCalledBack() throws Exception {
    Cluster cluster = new Cluster(sandbox, "-Dshark.createFormat=1");
    List<Node> nodes = cluster.joinMany(2);
    Posix writer = new Posix(nodes.get(0).dir);
    Posix reader = new Posix(nodes.get(1).dir);
    for (String directory : DIRECTORIES) {
      writer.mkdir(directory);
      writer.write(directory + "/file", "old");
    }
    nodes.forEach(Node::sync);
    try (Descriptor open = writer.open("open/file", Posix.WRONLY)) {
      open.write(0, "OLD");
      open.sync();
      nodes.get(1).sync();
      for (String directory : DIRECTORIES) {
        assertThat(reader.list(directory)).containsExactly("file");
        assertThat(reader.read(directory + "/file")).isEqualToIgnoringCase("old");
        assertThat(errno(() -> reader.stat(directory + "/new"))).isEqualTo("ENOENT");
      }

      cluster.head.shark("upgrade").ok();

      open.write(0, "new");
      assertThat(reader.read("open/file")).isEqualTo("new");
    }
    writer.write("created/new", "new");
    assertThat(reader.read("created/new")).isEqualTo("new");
    writer.unlink("removed/file");
    assertThat(errno(() -> reader.stat("removed/file"))).isEqualTo("ENOENT");
    writer.mkdir("listed/new");
    assertThat(reader.list("listed")).containsExactly("file", "new");
    writer.write("rewritten/file", "new");
    assertThat(reader.read("rewritten/file")).isEqualTo("new");
    writer.chmod("protected/file", 0600);
    assertThat(reader.stat("protected/file").permissions()).isEqualTo(0600);

    SequentialModel.run(sandbox.root(), nodes.stream().map(node -> node.dir).toList(), 1, 300, 0);
    assertThat(nodes.get(0).counter("callbacks_sent")).isPositive();
    assertThat(nodes.get(1).counter("callbacks_received")).isPositive();
    assertThat(nodes.get(0).counter("callbacks_unanswered")).isZero();
  }
}
