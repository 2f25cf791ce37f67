package sharkfs.vfs;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** Gives each test a lab of its own. */
abstract class InLab {
  @TempDir Path directory;
  Lab lab;

  @BeforeEach
  void openLab() throws IOException {
    lab = new Lab(directory, false);
  }

  @AfterEach
  void closeLab() throws IOException {
    lab.close();
  }
}
