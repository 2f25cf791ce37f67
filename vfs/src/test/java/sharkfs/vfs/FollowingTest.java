package sharkfs.vfs;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.ops.Vfs;

/** Nodes that do nothing themselves, and so learn of commits only by their watches. */
class FollowingTest {
  @Test
  void idleNodesKeepUpWithBurstsAndAcrossEpochs(@TempDir Path directory) throws IOException {
    try (TestVolume testVolume = new TestVolume(directory, false)) {
      TestNode writer = testVolume.join(1);
      List<TestNode> followers = List.of(testVolume.join(2), testVolume.joinReadOnly(3));
      Random random = new Random(1);
      for (int burst = 0; burst < 30; burst++) {
        if (random.nextInt(4) == 0) {
          writer.volume.journal().checkpoint();
        }
        for (int left = 1 << random.nextInt(5); left > 0; left--) {
          writer.make(Vfs.ROOT, burst + "." + left, Mode.DIRECTORY | 0755);
        }
        long deadline = System.nanoTime() + Duration.ofMinutes(1).toNanos();
        for (TestNode follower : followers) {
          while (!follower.volume.journal().place().equals(writer.volume.journal().place())) {
            assertThat(deadline - System.nanoTime()).as("time left in burst " + burst).isPositive();
            LockSupport.parkNanos(1_000_000);
          }
        }
      }
      assertThat(writer.volume.journal().place().epoch()).isGreaterThan(5);
      followers.forEach(follower -> assertThat(follower.volume.health().problems()).isEmpty());
    }
  }
}
