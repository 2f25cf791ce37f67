package sharkfs.vfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.chunker.Tokenizer;
import sharkfs.vfs.admin.Fsck;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.gc.GarbageCollector;
import sharkfs.vfs.gc.Progress;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.manifest.ManifestBuilder;
import sharkfs.vfs.manifest.ManifestReader;
import sharkfs.vfs.ops.Vfs;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.pack.PackWriter;
import sharkfs.vfs.write.StreamChunker;

/** Collections against nodes that write, read, or are offline, on a real ZooKeeper. */
class CollectionTest {
  private static final int SIZE = 300_000;
  private static final Progress QUIET = bytes -> {};

  private TestVolume testVolume;
  private TestNode collector;
  private int lastNode = 10;

  @BeforeEach
  void open(@TempDir Path directory) throws IOException {
    testVolume = new TestVolume(directory, false);
    collector = testVolume.join(1);
  }

  @AfterEach
  void close() throws IOException {
    testVolume.close();
  }

  @Test
  void spaceComesBackAndWhatIsLeftCanBeReadAndDeduplicated() throws IOException {
    for (int i = 0; i < 100; i++) {
      collector.put("f" + i, TestNode.random(i, 20_000));
    }
    collector.volume.snapshots().create("all");
    for (int i = 0; i < 100; i++) {
      if (i % 10 != 0) {
        collector.remove("f" + i);
      }
    }
    collect();
    assertThat(newColdNode().read(".snapshots/all/f7")).isEqualTo(TestNode.random(7, 20_000));
    testVolume.closeLast();
    collector.volume.snapshots().remove("all");
    long before = testVolume.storedBytes();
    assertThat(collector.volume.collect(Duration.ofHours(1), false, QUIET).packsDeleted()).isZero();
    assertThat(collector.volume.collect(Duration.ZERO, true, QUIET).bytesFreed())
        .isGreaterThan(1_700_000);
    assertThat(testVolume.storedBytes()).isGreaterThan(before * 9 / 10);
    assertThat(collect().packsRepacked()).isPositive();
    assertThat(testVolume.storedBytes()).isBetween(200_000L, 240_000L);

    // A second repack moves chunks that have been moved before.
    collector.remove("f10");
    collector.remove("f50");
    collect();
    TestNode reader = newColdNode();
    for (int i : List.of(0, 20, 40, 60, 90)) {
      assertThat(reader.read("f" + i)).isEqualTo(TestNode.random(i, 20_000));
    }
    long uploaded = collector.volume.health().bytesUploaded();
    collector.fsync(collector.put("again", TestNode.random(20, 20_000)));
    assertThat(collector.volume.health().bytesUploaded() - uploaded).isLessThan(10_000);
    assertThat(reader.volume.check(new Fsck.Options(1, false), QUIET).isClean()).isTrue();
  }

  @ParameterizedTest
  @EnumSource
  void aCommitMayUseWhatHasJustBeenFoundDead(GarbageCollector.Stage when) throws IOException {
    TestNode present = testVolume.join(2);
    TestNode absent = testVolume.open(3, Tuning.TINY);
    for (TestNode writer : List.of(present, absent)) {
      writer.fsync(writer.put("dead", TestNode.random(writer.id(), SIZE)));
      writer.remove("dead");
    }
    collector.volume.collect(
        Duration.ZERO,
        false,
        at(
            when,
            () -> {
              for (TestNode writer : List.of(present, absent)) {
                writer.fsync(writer.put("by" + writer.id(), TestNode.random(writer.id(), SIZE)));
              }
            }));
    TestNode reader = newColdNode();
    assertThat(reader.read("by2")).isEqualTo(TestNode.random(2, SIZE));
    assertThat(reader.read("by3")).isEqualTo(TestNode.random(3, SIZE));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void workInFlightIsSparedIfItsNodeIsPresentAndOtherwiseRedone(boolean present)
      throws IOException {
    TestNode writer = present ? testVolume.join(2) : testVolume.open(2, Tuning.TINY);
    byte[] old = TestNode.random(1, SIZE);
    writer.fsync(writer.put("dead", old));
    writer.remove("dead");
    byte[] data = ByteBuffer.allocate(2 * SIZE).put(old).put(TestNode.random(2, SIZE)).array();
    AtomicInteger tries = new AtomicInteger();
    ChunkStore chunks = writer.volume.chunks();
    long file = writer.make(Vfs.ROOT, "file", Mode.REGULAR | 0644);
    chunks
        .intents()
        .run(
            intent -> {
              PackWriter packs = chunks.newWriter(intent);
              ManifestBuilder builder =
                  new ManifestBuilder(new ManifestReader(chunks), packs, Tuning.TINY.manifests());
              StreamChunker.run(
                  data.length,
                  (at, into) -> into.put(data, (int) at, into.remaining()),
                  packs,
                  Tokenizer.Visibility.VOLUME,
                  builder);
              Content content = builder.finish();
              packs.finish();
              if (tries.incrementAndGet() == 1) {
                collect();
              }
              return writer
                  .volume
                  .journal()
                  .commit(
                      transaction -> {
                        intent.requireValid();
                        Inode inode = Inode.load(transaction, file);
                        inode.content = content;
                        inode.save(transaction);
                        return inode;
                      });
            });
    assertThat(tries).hasValue(present ? 1 : 2);
    assertThat(newColdNode().read("file")).isEqualTo(data);
  }

  @Test
  void whatAnotherNodeHasOpenStaysUntilItIsClosed() throws IOException {
    collector.put("in-snapshot", TestNode.random(1, SIZE));
    collector.volume.snapshots().create("s");
    collector.remove("in-snapshot");
    collector.put("deleted", TestNode.random(2, SIZE));
    long rewritten = collector.make(Vfs.ROOT, "rewritten", Mode.REGULAR | 0755);
    collector.write(rewritten, 0, TestNode.random(3, SIZE));
    collector.volume.sync();
    TestNode reader = testVolume.join(2);
    List<Long> open =
        List.of(
            reader.find(".snapshots/s/in-snapshot"),
            reader.find("deleted"),
            reader.find("rewritten"));
    for (long file : open) {
      reader.vfs.opens().open(file, 0);
    }
    collector.volume.snapshots().remove("s");
    collector.remove("deleted");
    collector.write(rewritten, 0, new byte[SIZE]);
    collect();
    collect();
    for (int i = 0; i < open.size(); i++) {
      assertThat(reader.read(open.get(i))).isEqualTo(TestNode.random(i + 1, SIZE));
    }
    reader.close();
    collect();
    assertThat(testVolume.storedBytes()).isLessThan(SIZE / 10);
  }

  @Test
  void anErrorWhileMarkingDeletesNothing() throws IOException {
    collector.fsync(collector.put("dead", TestNode.random(1, SIZE)));
    collector.remove("dead");
    List<Path> earlier = testVolume.packFiles();
    collector.fsync(collector.put("live", TestNode.random(2, SIZE)));
    List<Path> hidden =
        testVolume.packFiles().stream().filter(file -> !earlier.contains(file)).toList();
    collector.volume.journal().checkpoint();
    for (Path file : hidden) {
      Files.move(file, Path.of(file + "x"));
    }
    TestNode fresh = newColdNode();
    assertThatThrownBy(() -> fresh.volume.collect(Duration.ZERO, false, QUIET))
        .hasMessageStartingWith("nothing was deleted");
    assertThat(testVolume.packFiles()).containsAll(earlier);
    for (Path file : hidden) {
      Files.move(Path.of(file + "x"), file);
    }
    assertThat(collect().packsDeleted()).isPositive();
    assertThat(fresh.read("live")).isEqualTo(TestNode.random(2, SIZE));
  }

  @Test
  void aCollectorThatHasLostItsLockChangesNothing() throws IOException {
    collector.fsync(collector.put("dead", TestNode.random(1, SIZE)));
    collector.remove("dead");
    Progress lockLoss =
        at(
            GarbageCollector.Stage.REPACKED,
            () -> {
              testVolume.delete("collection/lock");
              collector.volume.chunks().intents().participate();
              collector.fsync(collector.put("back", TestNode.random(1, SIZE)));
            });
    assertThatThrownBy(() -> collector.volume.collect(Duration.ZERO, false, lockLoss))
        .isInstanceOf(IOException.class);
    assertThat(collector.volume.health().bytesUploaded())
        .as("it was deduplicated")
        .isLessThan(SIZE * 3L / 2);
    assertThat(newColdNode().read("back")).isEqualTo(TestNode.random(1, SIZE));
  }

  @Test
  void aNodeThatWasOfflineKeepsItsWritesAndCatchesUp() throws IOException {
    long file = collector.put("file", TestNode.random(1, SIZE));
    for (int i = 0; i < 60; i++) {
      collector.make(Vfs.ROOT, "d" + i, Mode.DIRECTORY | 0755);
    }
    collector.volume.sync();
    collector.volume.journal().checkpoint();
    TestNode offline = testVolume.open(2, Tuning.TINY);
    offline.write(offline.find("file"), 100, "mine".getBytes(UTF_8));
    collector.write(file, 0, TestNode.random(2, SIZE));
    for (int i = 0; i < 60; i++) {
      collector.vfs.rmdir(Vfs.ROOT, Name.of("d" + i));
    }
    collect();
    collect();
    offline.volume.cache().clear();

    offline.volume.sync();
    assertThat(offline.list(Vfs.ROOT)).containsExactlyInAnyOrder("file", "lost+found");
    assertThat(offline.volume.health().notices())
        .anyMatch(notice -> notice.contains("zeros around it"));
    TestNode reader = newColdNode();
    assertThat(reader.read("file")).isEqualTo(TestNode.random(2, SIZE));
    byte[] rescued = reader.read("lost+found/" + reader.list(reader.find("lost+found")).get(0));
    assertThat(rescued)
        .isEqualTo(ByteBuffer.allocate(SIZE).put(100, "mine".getBytes(UTF_8)).array());
  }

  private interface Step {
    void run() throws IOException;
  }

  private static Progress at(GarbageCollector.Stage when, Step step) {
    return new Progress() {
      @Override
      public void step(long bytes) {}

      @Override
      public void reached(GarbageCollector.Stage stage) throws IOException {
        if (stage == when) {
          step.run();
        }
      }
    };
  }

  @CanIgnoreReturnValue
  private GarbageCollector.Report collect() throws IOException {
    return collector.volume.collect(Duration.ZERO, false, QUIET);
  }

  private TestNode newColdNode() throws IOException {
    return testVolume.join(++lastNode);
  }
}
