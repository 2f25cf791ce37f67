package sharkfs.e2e.coherence;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;

/** Shows that the models and scenarios ask for nothing but what one local directory does. */
class OneDirectoryTest extends TwoNodeTestBase {
  @Override
  List<Path> mount() throws IOException {
    return Collections.nCopies(3, Files.createDirectory(sandbox.root().resolve("shared")));
  }

  @Override
  public void rest() {}
}
