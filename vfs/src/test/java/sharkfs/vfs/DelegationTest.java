package sharkfs.vfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import sharkfs.common.IoTask;
import sharkfs.vfs.admin.Fsck;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.callback.Delegation;
import sharkfs.vfs.cluster.RangeLock;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Namespace;
import sharkfs.vfs.ops.Vfs;

/** Delegated directories between nodes in this process. The holder's link can be blocked. */
@Tag("slow")
@Timeout(90)
class DelegationTest extends VolumeTestBase {
  private static final int DIRECTORY = Mode.DIRECTORY | 0755;
  private static final int FILE = Mode.REGULAR | 0644;

  /** Every change counts as one of a burst, and none is committed for having waited. */
  private static final Tuning EAGER =
      Tuning.DEFAULT.with(new Tuning.Bursts(0, 192 << 10, Duration.ofHours(1), Duration.ZERO));

  private FlakyProxy link;
  private TestNode holder;
  private TestNode other;
  private long tree;

  @BeforeEach
  void join() throws IOException {
    testVolume.defers = true;
    link = new FlakyProxy(testVolume.address());
    other = testVolume.join(2, testVolume.home(2), Tuning.DEFAULT, testVolume.address());
    holder = testVolume.join(1, EAGER, link.address(), Duration.ofSeconds(12));
    until(() -> holder.files.attributes(Vfs.ROOT).cacheable()); // It has its read leases.
    tree = holder.make(Vfs.ROOT, "tree", DIRECTORY);
  }

  @AfterEach
  void closeLink() throws IOException {
    link.unblock();
    holder.close();
    link.close();
  }

  @Test
  void aNodeThatLooksSeesAllThatWasDeferred() throws IOException {
    long below = holder.make(tree, "below", DIRECTORY);
    holder.make(below, "inner", DIRECTORY);
    holder.vfs.xattrs().set(below, bytes("user.note"), bytes("value"), 0);
    assertThat(holder.volume.deferralCounts().changes()).isEqualTo(3);

    assertThat(other.list(other.find("tree/below"))).containsExactly("inner");
    assertThat(other.vfs.xattrs().get(below, bytes("user.note"))).isEqualTo(bytes("value"));
  }

  @Test
  void aNameHasOneWinnerAndARefusalIsNotOutOfDate() throws IOException {
    other.volume.journal().sync();
    holder.make(tree, "lock", DIRECTORY);
    assertThat(errnoOf(() -> other.make(tree, "lock", DIRECTORY))).isEqualTo(Errno.EEXIST);

    long second = holder.make(Vfs.ROOT, "second", DIRECTORY);
    holder.make(second, "lock", DIRECTORY);
    holder.vfs.commitNames();
    other.volume.journal().sync();
    holder.vfs.rmdir(second, Name.of("lock"));
    other.make(second, "lock", DIRECTORY);
    assertThat(errnoOf(() -> holder.make(second, "lock", DIRECTORY))).isEqualTo(Errno.EEXIST);
  }

  @Test
  void fsyncAndGivingUpALockCommitTheNames() throws IOException {
    long file = holder.make(tree, "file", FILE);
    long handle = holder.vfs.opens().open(file, 2).handle();
    holder.fsync(file);
    assertThat(committedNames()).containsExactly("file");

    RangeLock lock = new RangeLock(true, true, 0, Long.MAX_VALUE, 1, handle, 1);
    holder.vfs.locks().lock(file, lock, null);
    holder.make(tree, "under the lock", DIRECTORY);
    holder.vfs.locks().unlock(file, lock);
    assertThat(committedNames()).contains("under the lock");

    holder.make(tree, "synced", DIRECTORY);
    holder.vfs.commitNames();
    assertThat(committedNames()).contains("synced");
    assertThat(holder.volume.deferralCounts().changes()).isEqualTo(3);
  }

  @Test
  void aSnapshotOnAnotherNodeHasWhatWasDeferred() throws IOException {
    holder.make(tree, "deferred", DIRECTORY);
    other.volume.snapshots().create("s");
    assertThat(other.list(other.find(".snapshots/s/tree"))).containsExactly("deferred");
  }

  @Test
  void whatAnotherNodeCachesIsNotChangedBehindItsBack() throws IOException {
    long file = holder.make(tree, "file", FILE);
    holder.volume.sync();
    RecordingKernel kernel = RecordingKernel.of(other);
    until(() -> other.vfs.lookup(other.find("tree"), Name.of("file")).cacheable());

    holder.make(tree, "first", DIRECTORY);
    long before = holder.volume.deferralCounts().changes();
    holder.make(tree, "second", DIRECTORY);
    assertThat(holder.volume.deferralCounts().changes()).isEqualTo(before + 1);
    assertThat(kernel.attributes).contains(tree).doesNotContain(file);

    holder.vfs.unlink(tree, Name.of("file"));
    assertThat(kernel.names).contains("file");
    assertThat(other.list(tree)).containsExactlyInAnyOrder("first", "second");
  }

  @Test
  void aHolderThatReturnsKeepsItsChangesAndTheOthers() throws IOException {
    for (String name : List.of("rewritten", "removed", "target")) {
      holder.write(holder.make(tree, name, FILE), 0, bytes("old"));
    }
    long source = holder.make(tree, "source", FILE);
    holder.write(source, 0, bytes("source"));
    long doomed = holder.make(tree, "doomed", DIRECTORY);
    holder.volume.sync();
    holder.make(doomed, "first", DIRECTORY);
    holder.vfs.rename(doomed, Name.of("first"), tree, Name.of("first"), RenameMode.REPLACE);

    link.block();
    holder.write(holder.make(tree, "taken", FILE), 0, bytes("the holder's"));
    holder.write(holder.make(tree, "free", FILE), 0, bytes("free"));
    holder.write(holder.make(doomed, "orphan", FILE), 0, bytes("orphan"));
    holder.make(tree, "temporary", DIRECTORY);
    holder.vfs.rename(tree, Name.of("temporary"), tree, Name.of("final"), RenameMode.REPLACE);
    holder.vfs.unlink(tree, Name.of("rewritten"));
    holder.vfs.unlink(tree, Name.of("removed"));
    holder.vfs.rename(tree, Name.of("source"), tree, Name.of("target"), RenameMode.REPLACE);

    other.write(other.make(other.find("tree"), "taken", FILE), 0, bytes("the other's"));
    other.make(tree, "temporary", DIRECTORY);
    other.vfs.rmdir(tree, Name.of("doomed"));
    other.write(other.find("tree/rewritten"), 0, bytes("new"));
    other.write(other.find("tree/target"), 0, bytes("new"));
    other.volume.sync();
    link.unblock();
    until(this::holderHasSynced);

    for (TestNode node : List.of(holder, other)) {
      assertThat(node.list(tree))
          .containsExactlyInAnyOrder(
              "first", "taken", "free", "temporary", "final", "rewritten", "target");
      assertThat(node.read("tree/free")).isEqualTo(bytes("free"));
      assertThat(node.read("tree/taken")).isEqualTo(bytes("the other's"));
      assertThat(node.read("tree/rewritten")).isEqualTo(bytes("new"));
      assertThat(node.read("tree/target")).isEqualTo(bytes("new"));
      assertThat(lostAndFound(node))
          .isEqualTo(Map.of("taken", "the holder's", "orphan", "orphan", "target", "source"));
    }
    assertThat(holder.volume.health().notices())
        .anyMatch(each -> each.contains("lost+found/taken"));
    assertThat(problems()).isEmpty();
  }

  @Test
  void aSpoolIsReplayedOnceByWhoeverHasIt() throws IOException {
    link.block();
    holder.make(tree, "kept", DIRECTORY);
    holder.make(tree, "passing", DIRECTORY);
    holder.vfs.rmdir(tree, Name.of("passing"));
    holder.write(holder.make(tree, "file", FILE), 0, bytes("bytes"));
    TestVolume.copyTree(testVolume.home(1).resolve("spool"), testVolume.home(3).resolve("spool"));
    TestVolume.copyTree(testVolume.home(1).resolve("spool"), testVolume.home(4).resolve("spool"));

    TestNode heir = testVolume.join(3);
    assertThat(heir.list(tree)).containsExactlyInAnyOrder("kept", "file");
    heir.vfs.rmdir(tree, Name.of("kept"));
    assertThat(testVolume.join(4).list(tree)).containsExactly("file");
    link.unblock();
    until(this::holderHasSynced);

    assertThat(holder.list(tree)).containsExactly("file");
    assertThat(other.read("tree/file")).isEqualTo(bytes("bytes"));
    assertThat(problems()).isEmpty();
  }

  @Test
  void aLostReplyNeitherLosesNorRepeatsABatch() throws IOException {
    for (int round = 0; round < 4; round++) {
      holder.make(tree, "first" + round, DIRECTORY);
      holder.make(tree, "second" + round, DIRECTORY);
      link.loseReplyAfter(round % 2);
      until(this::holderHasSynced);
    }
    assertThat(link.cuts.get()).isPositive();
    assertThat(other.list(other.find("tree"))).hasSize(8);
    assertThat(other.list(Vfs.ROOT)).containsExactly("tree");
  }

  /** Its checkpoint takes the place of the state on which the changes were made. */
  @Test
  void aBranchThatIsPublishedInMidBurstLosesNothing() throws IOException {
    for (int round = 0; round < 3; round++) {
      String name = "published" + round;
      long number = other.volume.numbers().next();
      holder.make(tree, "before" + round, DIRECTORY);
      holder.write(holder.make(tree, "file" + round, FILE), 0, bytes(name));
      other
          .volume
          .chunks()
          .intents()
          .run(
              intent -> {
                NewFile directory = new NewFile(DIRECTORY, 0, 0);
                other
                    .volume
                    .journal()
                    .branch(intent)
                    .publish(
                        transaction ->
                            new Namespace(transaction, Instant.now())
                                .create(tree, Name.of(name), number, directory));
                return name;
              });
      other.volume.announceFiles();
      assertThat(holder.list(tree)).hasSize(3 * round + 3).contains(name);
      assertThat(other.read("tree/file" + round)).isEqualTo(bytes(name));
    }
    assertThat(problems()).isEmpty();
  }

  @Test
  void removingATreeTakesItsDirectoriesAhead() throws IOException {
    int count = 20;
    List<Long> leaves = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      leaves.add(holder.make(tree, "leaf" + i, DIRECTORY));
      holder.make(leaves.get(i), "file", FILE);
    }
    holder.volume.sync();
    long before = holder.volume.deferralCounts().changes();
    for (int i = 0; i < count; i++) {
      holder.vfs.unlink(leaves.get(i), Name.of("file"));
      holder.vfs.rmdir(tree, Name.of("leaf" + i));
    }
    assertThat(holder.volume.deferralCounts().changes() - before).isGreaterThan(count);
    assertThat(other.list(tree)).isEmpty();
  }

  @Test
  void idleDelegationsAreGivenUp() throws IOException {
    holder.make(tree, "below", DIRECTORY);
    assertThat(Delegation.list(holder.volume.journal().view())).isNotEmpty();
    until(() -> Delegation.list(holder.volume.journal().committed()).isEmpty());
    assertThat(committedNames()).containsExactly("below");
  }

  @Test
  void formatOneDefersNothing() throws IOException {
    try (TestVolume old = TestVolume.inFormat(1, Files.createDirectory(directory.resolve("old")))) {
      old.defers = true;
      TestNode node = old.join(1, old.home(1), EAGER, old.address());
      node.make(node.make(Vfs.ROOT, "tree", DIRECTORY), "below", DIRECTORY);
      assertThat(node.volume.deferralCounts().changes()).isZero();
      assertThat(Delegation.list(node.volume.journal().view())).isEmpty();
    }
  }

  /** What would be left if the holder were lost now. */
  private List<String> committedNames() throws IOException {
    List<String> names = new ArrayList<>();
    other.volume.journal().sync();
    Directories.list(
        other.volume.journal().view(),
        tree,
        Long.MAX_VALUE,
        entry -> names.add(entry.name().toString()));
    return names;
  }

  private static Map<String, String> lostAndFound(TestNode node) throws IOException {
    Map<String, String> found = new HashMap<>();
    for (String name : node.list(node.find("lost+found"))) {
      found.put(
          name.substring(0, name.indexOf('.')), new String(node.read("lost+found/" + name), UTF_8));
    }
    return found;
  }

  private boolean holderHasSynced() {
    try {
      holder.volume.sync();
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  private List<?> problems() throws IOException {
    return other.volume.check(new Fsck.Options(1, false), bytes -> {}).problems();
  }

  private static Errno errnoOf(IoTask call) {
    return catchThrowableOfType(FsException.class, call::run).errno();
  }

  private static byte[] bytes(String text) {
    return text.getBytes(UTF_8);
  }
}
