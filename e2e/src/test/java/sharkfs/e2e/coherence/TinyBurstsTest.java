package sharkfs.e2e.coherence;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.model.SequentialModel;

/**
 * Nodes that take every directory that they change, however lately another has used it, and commit
 * in tiny batches. So the models' calls recall delegations all the time.
 */
class TinyBurstsTest extends ModelTestBase {
  private List<Node> nodes;

  @Override
  List<Path> mount() {
    nodes = new Cluster(sandbox, Node.TINY).joinMany(3);
    return nodes.stream().map(node -> node.dir).toList();
  }

  /** With runs of calls on one node, or there would be no bursts. */
  @Override
  @ParameterizedTest
  @MethodSource("seeds")
  void callsOnAnyNodeGiveWhatOneLocalDirectoryGives(long seed) throws Exception {
    long deferred = total("changes_deferred");
    long recalled = total("delegations_recalled");
    SequentialModel.runInBursts(sandbox.root(), mounts, seed, 2 * CALLS);
    assertThat(total("changes_deferred") - deferred).isGreaterThan(CALLS / 20);
    assertThat(total("delegations_recalled") - recalled).isGreaterThan(CALLS / 100);
  }

  @AfterAll
  void nothingWentWrong() {
    nodes.forEach(node -> assertThat(node.log()).doesNotContain("SEVERE", "lost+found"));
    nodes.get(0).shark("fsck", nodes.get(0).dir).ok();
  }

  private long total(String counter) {
    return nodes.stream().mapToLong(node -> node.counter(counter)).sum();
  }
}
