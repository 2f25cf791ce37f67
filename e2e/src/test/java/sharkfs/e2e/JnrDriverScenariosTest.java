package sharkfs.e2e;

import java.nio.file.Path;

class JnrDriverScenariosTest extends ScenarioRun {
  @Override
  Path open() {
    return bench
        .node(bench.root().resolve("hôme"), bench.root().resolve("möunt, here"), Node.TINY)
        .mount("--driver", "jnr-fuse")
        .dir;
  }
}
