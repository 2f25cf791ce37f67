package sharkfs.e2e.coherence;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Ensemble;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Shell;

/** A volume on three ZooKeeper servers, any of which may be behind the others. */
class OutsideEnsembleTest extends ModelTestBase {
  @Override
  List<Path> mount() throws IOException {
    List<String> network = sandbox.network("room");
    Shell.script(
        sandbox.root(), String.join(" ", network) + " ip address add $1/32 dev lo", Ensemble.HOST);
    Node head = sandbox.node().in(network);
    Ensemble unused = new Ensemble(sandbox, head, network);
    head.shark("create", "--zookeeper", Ensemble.HOSTS).ok();
    Cluster cluster = new Cluster(sandbox, head, Ensemble.HOST + ":7700");
    return Cluster.onAll(
        Stream.generate(cluster::node).limit(3).toList(),
        (node, i) -> node.in(network).mount(cluster.key).dir);
  }
}
