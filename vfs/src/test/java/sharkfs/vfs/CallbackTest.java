package sharkfs.vfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import sharkfs.common.IoTask;
import sharkfs.vfs.admin.Fsck;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.api.Restarts;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.Orphans;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.ops.Vfs;

/** Read leases between nodes in this process, whose kernels only take notes. */
@Tag("slow")
class CallbackTest extends VolumeTestBase {
  private static final int DIRECTORY = Mode.DIRECTORY | 0755;
  private static final int FILE = Mode.REGULAR | 0644;
  private static final int O_RDWR = 2;

  private final ExecutorService threads = Executors.newCachedThreadPool();
  private TestNode writer;
  private TestNode reader;
  private RecordingKernel kernel;
  private long shared;
  private long file;

  @BeforeEach
  void cacheAFile() throws IOException {
    writer = testVolume.join(1);
    shared = writer.make(Vfs.ROOT, "shared", DIRECTORY);
    file = writer.make(shared, "file", FILE);
    writer.write(file, 0, bytes("old"));
    writer.volume.sync();
    reader = testVolume.join(2);
    kernel = RecordingKernel.of(reader);
    assertThat(reader.read("shared/file")).isEqualTo(bytes("old"));
  }

  @AfterEach
  void unlock() {
    kernel.unlockDirectories();
    threads.shutdownNow();
  }

  @Test
  void nothingIsCommittedUntilTheReaderHasDroppedIt() throws Exception {
    kernel.lockDirectories();
    Future<?> unlink = inBackground(() -> writer.vfs.unlink(shared, Name.of("file")));
    kernel.dropping.acquire();

    assertThat(testVolume.join(3).list(shared)).containsExactly("file");
    assertThat(unlink).isNotDone();
    kernel.unlockDirectories();
    unlink.get();
    assertThat(kernel.names).contains("file");
    assertThat(kernel.attributes).contains(shared, file);
    assertThat(reader.vfs.lookup(shared, Name.of("file"))).isNull();
  }

  @Test
  void aMissingNameIsDroppedBeforeItIsCreated() throws IOException {
    assertThat(reader.vfs.lookup(shared, Name.of("new"))).isNull();
    assertThat(reader.vfs.mayCacheMissing(shared, Name.of("new"))).isTrue();

    writer.make(shared, "new", FILE);

    assertThat(kernel.names).contains("new");
    assertThat(reader.vfs.lookup(shared, Name.of("new"))).isNotNull();
  }

  @Test
  void everyWriteAfterAReadHasThePagesDroppedFirst() throws IOException {
    reader.vfs.opens().open(file, 0);
    writer.vfs.opens().open(file, O_RDWR);
    for (String text : List.of("one", "two", "six")) {
      kernel.pages.clear();
      writer.write(file, 0, bytes(text));

      assertThat(kernel.pages).contains(file);
      ByteBuffer page = ByteBuffer.allocate(3);
      reader.files.read(file, 0, page);
      assertThat(page.array()).isEqualTo(bytes(text));
    }
  }

  @Test
  void aNodeIsNotCalledForDirectoriesThatItHasNotLookedInto() throws IOException {
    long other = writer.make(shared, "other", DIRECTORY);
    long before = writer.volume.callbackCounts().sent();

    long inside = writer.make(other, "inside", FILE);
    writer.volume.sync();
    writer.write(inside, 0, bytes("bytes"));
    writer.vfs.rename(other, Name.of("inside"), other, Name.of("moved"), RenameMode.REPLACE);

    assertThat(writer.volume.callbackCounts().sent()).isEqualTo(before);
  }

  @Test
  void anInterestThatTheWriterHasNotSeenYetStopsItsCommit() throws Exception {
    long other = writer.make(shared, "other", DIRECTORY);
    writer.make(other, "first", FILE);
    // A lookup that had to catch up to find the name posts no interest in it.
    until(() -> reader.vfs.lookup(shared, Name.of("other")).cacheable());

    writer.make(other, "second", FILE);

    assertThat(kernel.attributes).contains(other);
  }

  @Test
  void aRunOfChangesIsSeenWithoutACallbackForEach() throws Exception {
    int files = 40;
    long before = writer.volume.callbackCounts().sent();
    for (int i = 0; i < files; i++) {
      writer.make(shared, "d" + i, DIRECTORY);
      assertThat(reader.files.attributes(shared).links()).isEqualTo(3 + i);
    }
    assertThat(writer.volume.callbackCounts().sent() - before).isBetween(1L, files / 4L);

    writer.volume.sync();
    until(() -> reader.files.attributes(shared).cacheable());
  }

  @Test
  void aDeadNodesMarkIsRemovedByWhoeverMeetsIt() throws Exception {
    // It is never started, so nothing of its own tidies up.
    TestNode dead =
        testVolume.open(
            3, testVolume.home(3), Tuning.TINY, testVolume.address(), SharingMode.PUSHED);
    dead.make(shared, "new", DIRECTORY);
    assertThat(reader.files.attributes(shared).cacheable()).isFalse();

    until(() -> reader.files.attributes(shared).cacheable());
  }

  @Test
  void aNodeThatOnlyGetsCallbacksGivesTheDirectoryUp() throws Exception {
    for (int i = 0; ; i++) {
      long before = writer.volume.callbackCounts().sent();
      writer.make(shared, "d" + i, DIRECTORY);
      if (writer.volume.callbackCounts().sent() == before) {
        break;
      }
      assertThat(i).isLessThan(200);
      writer.volume.sync();
      Thread.sleep(100);
    }
    assertThat(kernel.names).contains("file", "shared");
    assertThat(kernel.attributes).contains(file);
    assertThat(kernel.pages).doesNotContain(file);

    writer.write(file, 0, bytes("new"));
    assertThat(reader.read("shared/file")).isEqualTo(bytes("new"));
  }

  @Test
  void aRequestThatHoldsUpACallbackIsRestartedBeforeItHasChangedAnything() throws Exception {
    RecordingKernel writersKernel = RecordingKernel.of(writer);
    assertThat(writer.vfs.mayCacheMissing(shared, Name.of("b"))).isTrue();
    assertThat(reader.vfs.mayCacheMissing(shared, Name.of("a"))).isTrue();
    writersKernel.lockDirectories();
    kernel.lockDirectories();
    // The writer's mark lets it keep its missing name, until the reader makes the mark contended.
    Future<?> first = inBackground(() -> writer.make(shared, "a", DIRECTORY));
    kernel.dropping.acquire();
    Future<?> second =
        inBackground(
            () -> {
              Restarts.serve(holding(shared));
              reader.make(shared, "b", DIRECTORY);
            });

    assertThatThrownBy(second::get)
        .cause()
        .isInstanceOfSatisfying(
            FsException.class, e -> assertThat(e.errno()).isEqualTo(Errno.ESTALE));
    kernel.unlockDirectories();
    first.get();
    writersKernel.unlockDirectories();
    assertThat(writer.list(shared)).containsExactly("a", "file");
  }

  @Test
  void aNodeThatCannotAnswerIsWaitedForOnceAndSaysSo() throws Exception {
    TestNode stuck = testVolume.join(3, testVolume.address(), Duration.ofSeconds(6));
    RecordingKernel stuckKernel = RecordingKernel.of(stuck);
    stuck.find("shared/file");
    reader.close();
    stuckKernel.lockDirectories();

    writer.vfs.unlink(shared, Name.of("file"));
    long sent = writer.volume.callbackCounts().sent();
    writer.make(Vfs.ROOT, "next", DIRECTORY);

    assertThat(writer.volume.callbackCounts().sent()).isEqualTo(sent);
    assertThat(stuck.volume.health().problems()).anyMatch(problem -> problem.contains("callback"));
    assertThat(stuck.vfs.lookup(Vfs.ROOT, Name.of("next")).cacheable()).isFalse();
    stuckKernel.unlockDirectories();
    writer.volume.sync();
    until(() -> stuck.files.attributes(Vfs.ROOT).cacheable());
    assertThat(stuck.volume.health().problems()).isEmpty();
  }

  @Test
  void aDeletedFileStaysOneFileForTheNodesThatHaveItOpen() throws Exception {
    long readers = reader.vfs.opens().open(file, O_RDWR).handle();
    long writers = writer.vfs.opens().open(file, O_RDWR).handle();
    writer.vfs.unlink(shared, Name.of("file"));

    writer.write(file, 3, bytes(" one"));
    assertThat(reader.read(file)).isEqualTo(bytes("old one"));
    reader.write(file, 7, bytes(" two"));
    reader.volume.snapshots().create("s");
    assertThat(problems()).isEmpty();
    assertThat(writer.read(file)).isEqualTo(bytes("old one two"));
    assertThat(writer.files.attributes(file).links()).isZero();

    reader.vfs.opens().release(file, readers);
    writer.vfs.opens().release(file, writers);
    reader.volume.sync();
    writer.volume.snapshots().restore("s", false, bytes -> {});
    assertThat(Inode.find(writer.volume.journal().view(), file)).isNull();
    assertThat(Orphans.list(writer.volume.journal().view())).isEmpty();
    assertThat(problems()).isEmpty();
  }

  @Test
  void aCollectionDeletesTheOrphanOfANodeThatHasGone() throws Exception {
    writer.vfs.opens().open(file, O_RDWR);
    reader.vfs.opens().open(file, 0);
    writer.write(file, 3, bytes(" one"));
    writer.vfs.unlink(shared, Name.of("file"));
    writer.close();
    reader.volume.sync();
    assertThat(Orphans.list(reader.volume.journal().view())).containsExactly(file);

    reader.volume.collect(Duration.ZERO, false, bytes -> {});

    assertThat(Inode.find(reader.volume.journal().view(), file)).isNull();
    assertThat(Orphans.list(reader.volume.journal().view())).isEmpty();
  }

  @Test
  void aFileThatOnlyItsWriterHasOpenIsNotUploadedOnceItIsDeleted() throws IOException {
    writer.vfs.opens().open(file, O_RDWR);
    writer.write(file, 3, bytes(" one"));

    writer.vfs.unlink(shared, Name.of("file"));

    assertThat(Inode.find(writer.volume.journal().view(), file)).isNull();
    assertThat(writer.read(file)).isEqualTo(bytes("old one"));
  }

  @Test
  void aWriterThatReturnsTakesItsLeaseBackBeforeItUploads() throws Exception {
    CountDownLatch uploads = new CountDownLatch(1);
    TestNode away =
        testVolume.open(
            3, testVolume.home(3), Tuning.DEFAULT, testVolume.address(), SharingMode.PUSHED);
    byte[] data = TestNode.random(1, 50_000);
    away.write(away.find("shared/file"), 0, data);
    away.close();
    assertThat(reader.read(file)).isEqualTo(bytes("old"));
    assertThat(Inode.load(reader.volume.journal().view(), file).lease).isZero();

    testVolume.beforePut = uploads::await;
    Future<?> back = inBackground(() -> testVolume.join(3));
    try {
      until(() -> Inode.load(reader.volume.journal().view(), file).lease == 3);
    } finally {
      uploads.countDown();
    }
    assertThat(reader.read(file)).isEqualTo(data);
    back.get();
  }

  @Test
  void aRestoreIsSeenElsewhereWhenItReturns() throws IOException {
    writer.volume.snapshots().create("s");
    writer.make(shared, "later", DIRECTORY);
    writer.volume.sync();
    reader.find("shared/later");
    kernel.dropping.drainPermits();
    kernel.attributes.clear();

    writer.volume.snapshots().restore("s", false, bytes -> {});

    assertThat(kernel.attributes).contains(shared);
    assertThat(reader.vfs.lookup(shared, Name.of("later"))).isNull();
  }

  @Test
  void formatOneGetsNoRowThatReleaseOneLacks() throws IOException {
    try (TestVolume old = TestVolume.inFormat(1, Files.createDirectory(directory.resolve("old")))) {
      TestNode one = old.join(1);
      TestNode two = old.join(2);
      long open = one.put("file", bytes("old"));
      two.volume.sync();
      two.vfs.opens().open(two.find("file"), 0);
      one.vfs.opens().open(open, O_RDWR);
      one.write(open, 3, bytes(" last"));
      one.vfs.unlink(Vfs.ROOT, Name.of("file"));
      one.make(Vfs.ROOT, "directory", DIRECTORY);
      two.volume.sync();

      assertThat(two.read(open)).isEqualTo(bytes("old last"));
      CatalogView view = two.volume.journal().view();
      assertThat(CatalogKeys.sharedAs(view, CatalogKeys.MARK)).isEmpty();
      assertThat(Orphans.list(view)).isEmpty();
      assertThat(one.volume.callbackCounts().sent()).isZero();
    }
  }

  private List<?> problems() throws IOException {
    return writer.volume.check(new Fsck.Options(1, false), bytes -> {}).problems();
  }

  private static Restarts.Request holding(long locked) {
    return new Restarts.Request() {
      @Override
      public boolean mayRestart() {
        return true;
      }

      @Override
      public boolean locksDirectory() {
        return true;
      }

      @Override
      public boolean locks(long directory) {
        return directory == locked;
      }
    };
  }

  private Future<?> inBackground(IoTask work) {
    return threads.submit(
        () -> {
          work.run();
          return work;
        });
  }

  private static byte[] bytes(String text) {
    return text.getBytes(UTF_8);
  }
}
