package sharkfs.vfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.zookeeper.CreateMode;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.Role;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.backends.zk.ZnodeBatch;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.backends.zk.ZooKeeperSecret;
import sharkfs.vfs.admin.FormatUpgrade;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.ops.Vfs;

/** A volume of format 1, its upgrade, and what format 2 leaves room for. */
class FormatUpgradeTest {
  private static final Duration LONG = Duration.ofMinutes(1);
  private static final byte[] BYTES = TestNode.random(1, 50_000);
  private static final int DIRECTORY = Mode.DIRECTORY | 0755;

  private TestVolume testVolume;
  private ZooKeeperClient owner;
  private FormatUpgrade upgrade;

  @BeforeEach
  void open(@TempDir Path directory) throws IOException {
    testVolume = TestVolume.inFormat(1, directory);
    owner = testVolume.owner();
    upgrade = new FormatUpgrade(owner, node -> false);
  }

  @AfterEach
  void close() throws IOException {
    testVolume.close();
  }

  @Test
  void itChangesOnlyTheFormatAndMayBeRepeated() throws IOException {
    try (TestNode before = testVolume.open(1, Tuning.TINY)) {
      before.fsync(before.put("file", BYTES));
    }
    assertThat(owner.read("", null, null)).containsExactly(1, 0);
    assertThat(owner.read("roster", null, null)).startsWith(1);
    assertThat(owner.read(AccessList.READERS, null, null)).isNull();
    Object packs = testVolume.packFiles();

    assertThat(upgrade.attempt()).isEmpty();
    int version = owner.accessList(null).version();
    assertThat(upgrade.attempt()).isEmpty();

    assertThat(owner.accessList(null).version()).isEqualTo(version);
    assertThat(owner.read("", null, null)).containsExactly(2, 0);
    assertThat(owner.read(AccessList.READERS, null, null)).isEmpty();
    assertThat(testVolume.packFiles()).isEqualTo(packs);
    assertThat(testVolume.join(2).read("file")).isEqualTo(BYTES);
  }

  /** Release 1 can change nothing while it cannot read the access list. */
  @Test
  void theAccessListStaysInFormat2() throws IOException {
    assertThat(upgrade.attempt()).isEmpty();
    AccessAdmin access = new AccessAdmin(owner);
    access.admit("guest", Role.READER, new ZooKeeperSecret(new byte[] {2}));
    access.revoke("guest");
    access.freeze(owner.accessList(null), "a test");
    access.unfreeze();
    access.restore(owner.accessList(null).members());
    assertThat(owner.read("roster", null, null)).startsWith(2);
  }

  @ParameterizedTest
  @ValueSource(strings = {"attendance", "nodes"})
  void itNamesNodesOfRelease1AndChangesNothing(String where) throws IOException {
    testVolume.join(1);
    appearAsRelease1(where + "/abc");

    assertThat(upgrade.attempt()).containsExactly("abc");
    assertThat(VolumeConfig.read(owner).format().number()).isEqualTo(1);

    assertThat(new FormatUpgrade(owner, "abc"::equals).attempt()).isEmpty();
    assertThat(VolumeConfig.read(owner).format().number()).isEqualTo(2);
  }

  /** The nodes have been listed by the time that the upgrade asks whether one is dead. */
  @ParameterizedTest
  @ValueSource(strings = {"attendance", "nodes"})
  void itNoticesANodeThatAppearsAtTheLastMoment(String where) throws IOException {
    appearAsRelease1(where + "/dead");
    AtomicBoolean appeared = new AtomicBoolean();
    FormatUpgrade racing =
        new FormatUpgrade(
            owner,
            node -> {
              if (!appeared.getAndSet(true)) {
                assertThatCode(() -> appearAsRelease1(where + "/abc")).doesNotThrowAnyException();
              }
              return node.equals("dead");
            });

    assertThat(racing.attempt()).containsExactly("abc");
    assertThat(VolumeConfig.read(owner).format().number()).isEqualTo(1);
    assertThat(owner.children(where, null)).containsExactlyInAnyOrder("dead", "abc");
  }

  @Test
  void itRefusesAFrozenVolume() throws IOException {
    new AccessAdmin(owner).freeze(owner.accessList(null), "another state has gone on");
    assertThatThrownBy(upgrade::attempt).hasMessage("another state has gone on");
  }

  @Test
  void itWaitsUntilAMountedNodeHasDoneItsTask() throws IOException {
    TestNode node =
        testVolume.open(
            1, testVolume.home(1), Tuning.TINY, testVolume.address(), SharingMode.PUSHED);
    AtomicBoolean mayFinish = new AtomicBoolean();
    AtomicInteger finished = new AtomicInteger();
    node.volume
        .format()
        .onUpgrade(
            () -> {
              if (!mayFinish.get()) {
                throw new IOException("not yet");
              }
              finished.incrementAndGet();
            });
    node.volume.start();
    node.volume.gcParticipant().participate();

    assertThat(upgrade.attempt()).isEmpty();
    assertThat(upgrade.awaitNodes(Duration.ofMillis(300))).containsExactly("1");
    mayFinish.set(true);
    assertThat(upgrade.awaitNodes(LONG)).isEmpty();
    assertThat(finished).hasValue(1);

    node.close();
    assertThat(SavedState.read(testVolume.home(1)).config()).isEqualTo(new VolumeConfig(2, false));
  }

  /** It is not started, so that nothing but its commit can tell it. */
  @Test
  void aNodeLearnsTheFormatNoLaterThanItCommits() throws IOException {
    TestNode node = testVolume.open(1, Tuning.TINY);
    node.make(Vfs.ROOT, "before", DIRECTORY);
    assertThat(upgrade.attempt()).isEmpty();
    assertThat(node.volume.format().isAtLeast(2)).isFalse();
    node.make(Vfs.ROOT, "after", DIRECTORY);
    assertThat(node.volume.format().isAtLeast(2)).isTrue();
  }

  @Test
  void theRecoveryRecordFallsBehind() throws IOException {
    TestNode node = testVolume.open(1, Tuning.TINY);
    node.recovery.write();
    assertThat(node.recovery.isBehind(null)).isFalse();
    assertThat(upgrade.attempt()).isEmpty();
    assertThat(node.recovery.isBehind(null)).isTrue();
  }

  @Test
  void aNodeChangesNothingWhileTheVolumeIsBackInFormat1() throws IOException {
    assertThat(upgrade.attempt()).isEmpty();
    TestNode node = testVolume.open(1, Tuning.TINY);
    node.make(Vfs.ROOT, "before", DIRECTORY);

    changeTo(VolumeFormat.of(1));
    assertThatThrownBy(() -> node.make(Vfs.ROOT, "refused", DIRECTORY))
        .hasMessageContainingAll("put back to format 1", "shark upgrade");
    assertThat(node.list(Vfs.ROOT)).containsExactly("before");
  }

  @Test
  void unknownFeaturesAreIgnoredOrStopChangesOrStopEverything() throws IOException {
    TestNode node = testVolume.open(1, Tuning.TINY);
    VolumeFormat optional = new VolumeFormat(2, 1L << 63, 0, 0);
    changeTo(optional);
    node.fsync(node.put("file", BYTES));
    assertThat(VolumeConfig.read(owner).format()).isEqualTo(optional);
    assertThat(node.volume.format().config().format()).isEqualTo(optional);

    changeTo(new VolumeFormat(2, 0, 1L << 62, 0));
    assertThatThrownBy(() -> node.make(Vfs.ROOT, "refused", DIRECTORY))
        .hasMessageContainingAll("can only read", "bit 62", "upgrade Shark");
    assertThatThrownBy(node.recovery::write).hasMessageContaining("can only read");
    assertThatThrownBy(new AccessAdmin(owner)::unfreeze).hasMessageContaining("can only read");
    TestNode reader = testVolume.join(2);
    assertThat(reader.list(Vfs.ROOT)).containsExactly("file");
    assertThat(reader.read("file")).isEqualTo(BYTES);
  }

  @Test
  void aFeatureThatIsNeededToMountStopsAMountedNodeToo() throws IOException {
    TestNode node = testVolume.open(1, Tuning.TINY);
    node.make(Vfs.ROOT, "before", DIRECTORY);
    changeTo(new VolumeFormat(2, 0, 0, 3L << 61));
    assertThatThrownBy(() -> VolumeConfig.read(owner))
        .hasMessageContainingAll("does not know (bit 61, bit 62)", "upgrade Shark");
    assertThatThrownBy(() -> node.make(Vfs.ROOT, "refused", DIRECTORY))
        .hasMessageContaining("does not know");
  }

  @Test
  void unknownFieldsOfAnInodeOutlastItsChanges() throws IOException {
    TestNode node = testVolume.open(1, Tuning.TINY);
    long file = node.put("file", BYTES);
    long directory = node.make(Vfs.ROOT, "directory", DIRECTORY);
    node.fsync(file);
    assertThatThrownBy(() -> setField(node, file)).hasMessageContaining("run `shark upgrade`");

    assertThat(upgrade.attempt()).isEmpty();
    node.make(Vfs.ROOT, "other", DIRECTORY);
    setField(node, file);
    setField(node, directory);
    node.write(file, 7, BYTES);
    node.fsync(file);
    node.vfs.rename(Vfs.ROOT, Name.of("file"), directory, Name.of("moved"), RenameMode.REPLACE);
    node.volume.journal().checkpoint();

    TestNode reader = testVolume.open(2, Tuning.TINY);
    assertThat(reader.read("directory/moved")).endsWith(BYTES);
    for (long number : new long[] {file, directory}) {
      Inode inode = Inode.load(reader.volume.journal().view(), number);
      assertThat(inode.field(1000)).containsExactly(4, 2);
      inode.setField(1000, null, VolumeFormat.of(2));
      assertThat(inode.toRow()).as("a row without fields is as in format 1").startsWith(1);
    }
  }

  private static void setField(TestNode node, long number) throws IOException {
    node.volume
        .journal()
        .commit(
            transaction -> {
              Inode inode = Inode.load(transaction, number);
              inode.setField(1000, new byte[] {4, 2}, node.volume.format().config().format());
              inode.save(transaction);
              return inode;
            });
  }

  private void appearAsRelease1(String znode) throws IOException {
    assertThat(
            owner.attempt(batch -> batch.create(znode, ZnodeBatch.NO_DATA, CreateMode.EPHEMERAL)))
        .isTrue();
  }

  private void changeTo(VolumeFormat format) throws IOException {
    new AccessAdmin(owner)
        .changeFormat(
            owner.accessList(null), format, new VolumeConfig(format, false).encode(), batch -> {});
  }
}
