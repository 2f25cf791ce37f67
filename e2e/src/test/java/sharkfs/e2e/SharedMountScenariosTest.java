package sharkfs.e2e;

import java.nio.file.Path;
import sharkfs.e2e.posix.InodeScenarios;

/** With other nodes about, opens, appends and locks go other ways than on a node that is alone. */
class SharedMountScenariosTest extends ScenarioRun implements InodeScenarios {
  @Override
  Path open() {
    return new Cluster(bench, Node.TINY).join().dir;
  }
}
