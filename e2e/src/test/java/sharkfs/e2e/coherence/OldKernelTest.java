package sharkfs.e2e.coherence;

import java.nio.file.Path;
import java.util.List;
import sharkfs.e2e.harness.Cluster;

/** Nodes that use no feature newer than FUSE 7.31, which is that of Linux 5.4. */
class OldKernelTest extends ModelTestBase {
  @Override
  List<Path> mount() {
    return new Cluster(sandbox, "-Dshark.fuseMinor=31")
        .joinMany(3).stream().map(node -> node.dir).toList();
  }
}
