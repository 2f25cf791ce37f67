package sharkfs.e2e.coherence;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;

/** Runs the scenarios as well as the models, on the first two mounts. */
abstract class TwoNodeTestBase extends ModelTestBase
    implements VisibilityScenarios, ProgramScenarios {
  private Path here;
  private Path scratch;

  @BeforeEach
  void makeDirectories() throws IOException {
    here = Files.createTempDirectory(mounts.get(0), "scenario");
    scratch = Files.createTempDirectory(sandbox.root(), "scratch");
  }

  @Override
  public Path here() {
    return here;
  }

  @Override
  public Path there() {
    return mounts.get(1).resolve(here.getFileName());
  }

  @Override
  public Path scratch() {
    return scratch;
  }
}
