package sharkfs.vfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.vfs.admin.Fsck;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.config.NodeIdHistory;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.ops.Vfs;

/** Nodes that meet an earlier state of the volume, or another process with their own id. */
@Tag("slow")
class RollbackTest {
  private static final byte[] BYTES = TestNode.random(1, 50_000);
  private static final Tuning NO_WRITE_BACK =
      new Tuning(
          Tuning.DEFAULT.journal(),
          Tuning.DEFAULT.manifests(),
          1 << 20,
          16,
          Duration.ofHours(1),
          Tuning.Bursts.DEFAULT);

  private Path directory;
  private TestVolume testVolume;

  @BeforeEach
  void open(@TempDir Path scratch) throws IOException {
    directory = scratch;
    testVolume = new TestVolume(directory, false);
  }

  @AfterEach
  void close() throws IOException {
    testVolume.close();
  }

  /** The copy goes on in the node's epoch, or so far that the epoch has been trimmed. */
  @ParameterizedTest
  @ValueSource(ints = {0, 4})
  void aNodeCommitsNothingToAHistoryThatLacksItsOwn(int checkpoints) throws IOException {
    try (FlakyProxy proxy = new FlakyProxy(testVolume.address())) {
      TestNode node = testVolume.join(1, proxy.address());
      node.make(Vfs.ROOT, "kept", Mode.DIRECTORY | 0755);
      try (TestVolume copy = testVolume.copyTo(directory.resolve("copy"))) {
        long lost = node.make(Vfs.ROOT, "lost", Mode.DIRECTORY | 0755);

        TestNode other = copy.join(2);
        for (int i = 0; i < 12; i++) {
          other.make(Vfs.ROOT, "other" + i, Mode.DIRECTORY | 0755);
          if (i < checkpoints) {
            other.volume.journal().checkpoint();
          }
        }

        proxy.redirect(copy.address());
        await(() -> node.volume.journal().refusal() != null, node);
        assertThat(node.volume.health().problems().get(0))
            .contains("put back from a copy", "mounted again");
        assertThatThrownBy(() -> node.make(lost, "child", Mode.DIRECTORY | 0755))
            .hasMessageContaining("put back from a copy");
        assertThat(other.volume.check(new Fsck.Options(1, false), bytes -> {}).isClean()).isTrue();

        if (checkpoints == 0) {
          proxy.redirect(testVolume.address());
          await(() -> node.volume.health().problems().isEmpty(), node);
          node.make(lost, "child", Mode.DIRECTORY | 0755);
          assertThat(node.list(Vfs.ROOT)).containsExactlyInAnyOrder("kept", "lost");
        }
        node.close();
      }
    }
  }

  @Test
  void aNodeStopsWhenAnotherProcessCommitsUnderItsId() throws IOException {
    TestNode first = testVolume.join(1);
    first.make(Vfs.ROOT, "first", Mode.DIRECTORY | 0755);
    TestNode clone = testVolume.join(1, testVolume.home(7), Tuning.TINY, testVolume.address());
    clone.make(Vfs.ROOT, "twin", Mode.DIRECTORY | 0755);

    await(() -> Files.exists(testVolume.home(1).resolve("shared-ids")), first);
    assertThat(new NodeIdHistory(testVolume.home(1)).isShared(1)).isTrue();
    assertThatThrownBy(() -> first.make(Vfs.ROOT, "more", Mode.DIRECTORY | 0755))
        .hasMessageContaining("another process commits as this node");
    clone.make(Vfs.ROOT, "more", Mode.DIRECTORY | 0755);
  }

  @Test
  void aSpoolIsReplayedUnderTheNodesNextId() throws IOException {
    TestNode before =
        testVolume.open(
            1, testVolume.home(1), NO_WRITE_BACK, testVolume.address(), SharingMode.PUSHED);
    long file = before.put("file", new byte[10]);
    before.fsync(file);
    before.write(file, 0, BYTES);
    before.close();

    new NodeIdHistory(testVolume.home(1)).retire(1);
    testVolume.join(2, testVolume.home(1), Tuning.TINY, testVolume.address()).volume.sync();

    TestNode reader = testVolume.join(3);
    assertThat(reader.list(Vfs.ROOT)).containsExactly("file");
    assertThat(reader.read("file")).isEqualTo(BYTES);
    assertThat(new NodeIdHistory(testVolume.home(1)).former()).isEmpty();
  }

  @Test
  void aCopyOfASpoolLeavesTheCommitToItsOriginal() throws IOException {
    TestNode original = testVolume.join(1, testVolume.home(1), NO_WRITE_BACK, testVolume.address());
    long file = original.put("file", new byte[10]);
    TestVolume.copyTree(testVolume.home(1).resolve("spool"), testVolume.home(2).resolve("spool"));
    original.write(file, 0, BYTES);

    new NodeIdHistory(testVolume.home(2)).retire(1);
    TestNode copy = testVolume.join(2);
    copy.volume.sync();

    assertThat(copy.list(Vfs.ROOT)).containsExactly("file");
    assertThat(copy.read("file")).isEqualTo(BYTES);
    original.write(file, 0, new byte[1]);
    original.fsync(file);
    assertThat(original.volume.health().notices()).isEmpty();
  }

  @Test
  void aSpoolIsNotReplayedOnAnotherFileWithTheSameNumber() throws IOException {
    try (TestVolume copy = testVolume.copyTo(directory.resolve("copy"))) {
      TestNode before = testVolume.open(1, NO_WRITE_BACK);
      long lost = before.put("lost", BYTES);
      before.close();

      TestNode other = copy.open(2, Tuning.TINY);
      assertThat(other.make(Vfs.ROOT, "other", Mode.REGULAR | 0644)).isEqualTo(lost);
      TestNode after = copy.join(1, testVolume.home(1), Tuning.TINY, copy.address());
      after.volume.sync();
      assertThat(after.read("other")).isEmpty();
    }
  }

  private static void await(BooleanSupplier condition, TestNode node) {
    long deadline = System.nanoTime() + Duration.ofMinutes(2).toNanos();
    while (!condition.getAsBoolean()) {
      assertThat(deadline - System.nanoTime())
          .as(() -> "time left; the node reports " + node.volume.health().problems())
          .isPositive();
      LockSupport.parkNanos(20_000_000);
    }
  }
}
