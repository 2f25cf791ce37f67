package sharkfs.e2e;

import java.nio.file.Path;
import sharkfs.e2e.posix.InodeScenarios;

/** Shows that the scenarios ask for nothing but what Linux's own filesystems do. */
class LocalDiskScenariosTest extends ScenarioRun implements InodeScenarios {
  @Override
  Path open() {
    return bench.root();
  }
}
