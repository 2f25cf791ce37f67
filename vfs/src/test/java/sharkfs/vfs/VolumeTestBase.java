package sharkfs.vfs;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import sharkfs.vfs.inode.InodeLocks;

/** Gives each test a volume of its own. */
abstract class VolumeTestBase {
  @TempDir Path directory;
  TestVolume testVolume;

  @BeforeEach
  void openVolume() throws IOException {
    testVolume = new TestVolume(directory, false);
  }

  @AfterEach
  void closeVolume() throws IOException {
    testVolume.close();
  }

  static void until(InodeLocks.Work<Boolean> condition) throws IOException {
    for (int tries = 0; !condition.run(); tries++) {
      assertThat(tries).as("tries").isLessThan(3000);
      LockSupport.parkNanos(20_000_000);
    }
  }
}
