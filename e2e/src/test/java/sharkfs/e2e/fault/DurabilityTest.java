package sharkfs.e2e.fault;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.Shell;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;
import sharkfs.e2e.posix.Scenarios;

/** What survives when the daemon, the node or a disk fails. */
class DurabilityTest {
  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  @Test
  void everyAcknowledgedWriteSurvivesKillingTheDaemon() throws Exception {
    Node node = sandbox.node(Node.TINY).mount("--spool-size=2M");
    Posix fs = new Posix(node.dir);
    AtomicInteger acknowledged = new AtomicInteger();
    for (int round = 1; round <= 4; round++) {
      Thread writer = new Thread(() -> Posix.errno(() -> writeUntilFailure(fs, acknowledged)));
      writer.start();
      int enough = acknowledged.get() + 37 * round;
      Shell.eventually("enough has been written", () -> acknowledged.get() >= enough);
      node.kill();
      writer.join();

      node.mount("--spool-size=2M");
      String log = fs.read("log");
      for (int i = 0; i < acknowledged.get(); i++) {
        assertThat(fs.read("file" + i).equals(content(i))).as("file %d is intact", i).isTrue();
        assertThat(log.substring(100 * i, 100 * i + 100)).isEqualTo(Scenarios.noise(i, 100));
      }
    }
    assertThat(fs.list("")).doesNotContain("lost+found");
  }

  @Test
  void fsyncAndReplacingRenameSurviveTheLossOfTheSpoolAndCache() {
    Node node = sandbox.node().mount();
    node.script(
        "seq 50000 >synced; sync synced; echo old >config; mkdir directory; seq 70000 >new; mv new"
            + " config");
    node.kill();
    Shell.script(node.home, "rm -r cache nodes");
    node.mount().script("seq 50000 | cmp - synced; seq 70000 | cmp - config; test -d directory");
  }

  @Test
  void writesAreCommittedUnasked() {
    Node node = sandbox.node().mount();
    node.script("seq 50000 >file");
    Shell.eventually("nothing is pending", () -> node.counter("pending_bytes") == 0);
    node.kill();
    Shell.script(node.home, "rm -r cache nodes");
    node.mount().script("seq 50000 | cmp - file");
  }

  @ParameterizedTest
  @ValueSource(strings = {"kill -TERM $1", "umount $2"})
  void endingTheMountAnotherWayCommitsToo(String ending) {
    Node node = sandbox.node().mount();
    node.script("seq 50000 >file");
    Shell.script(sandbox.root(), ending, node.pid(), node.dir);
    node.awaitExit();
    assertThat(node.dir).isEmptyDirectory();
    Shell.script(node.home, "rm -r cache nodes");
    node.mount().script("seq 50000 | cmp - file");
  }

  @Test
  void whileTheBackendIsMissingFailureIsReportedAndTheSpoolKeepsTheData() {
    Node node = sandbox.node(Node.SHORT_TIMEOUT).mount("--spool-size=2M");
    Shell.script(node.home, "mv volume/packs away");
    node.script("seq 50000 >file");
    node.attempt("sync file").failsWith(1, "Input/output error");
    node.attempt("head -c 9M /dev/zero >overflow").failsWith(1, "Input/output error");
    node.shark("sync", node.dir).failsWith(1, "volume/packs");
    assertThat(node.status().get("problems").toString()).contains("cannot commit", "volume/packs");
    node.shark("umount", node.dir).failsWith(1, "still mounted", "--force");
    node.shark("umount", "--force", node.dir).failsWith(1, "stay in the spool");
    assertThat(node.log().lines()).hasSizeLessThan(12);

    Shell.script(node.home, "mv away volume/packs");
    node.mount().remountCold();
    node.script("seq 50000 | cmp - file");
  }

  @Test
  void aFullBackendSaysSoUntilThereIsRoomAgain() {
    Path disk = sandbox.smallDisk(sandbox.root().resolve("backend"), "8M");
    Node node = sandbox.node();
    node.shark("create", "--backend", "file:" + disk).ok();
    Shell.script(disk, "fallocate -l 7M filler");
    String sum = node.mount().script("head -c 3M /dev/urandom | tee file | cksum");
    node.attempt("sync file").failsWith(1, "No space left on device");
    Shell.script(disk, "rm filler");
    node.script("sync file");
    node.remountCold();
    assertThat(node.script("cksum <file")).isEqualTo(sum);
  }

  @Test
  void aFullSpoolDiskRefusesWritesAndLosesNone() {
    Node node = sandbox.node();
    Path disk = sandbox.smallDisk(node.home.resolve("nodes"), "8M");
    node.mount().script("seq 1000 >file");
    Shell.attempt(disk, "cat /dev/zero >filler").failsWith(1, "No space");
    node.attempt("head -c 1M /dev/zero >refused").failsWith(1, "No space left on device");
    Shell.script(disk, "rm filler");
    node.script("seq 1001 2000 >>file");
    node.kill();
    node.mount().script("seq 2000 | cmp - file");
  }

  @Test
  void whileZooKeeperIsDownReadsGoOnAndChangesFail() {
    Node node = sandbox.node(Node.SHORT_TIMEOUT);
    node.shark("create", "--backend", "file:" + sandbox.root().resolve("backend")).ok();
    Path disk = sandbox.smallDisk(sandbox.root().resolve("metadata"), "32M");
    Shell.script(node.home, "mv volume \"$1\"; ln -s \"$1/volume\" volume", disk);
    node.mount().script("seq 50000 >file; sync file");
    Shell.attempt(disk, "cat /dev/zero >filler").failsWith(1, "No space");

    Shell.Result made = node.attempt("for i in $(seq 5000); do mkdir d$i; echo d$i; done");
    made.failsWith(1, "Input/output error");
    node.script("seq 50000 | cmp - file");
    assertThat(node.status().get("problems").toString()).contains("ZooKeeper");

    Shell.script(disk, "rm filler");
    Shell.eventually("changes work again", () -> node.attempt("mkdir -p after").status() == 0);
    node.remountCold();
    assertThat(new Posix(node.dir).list(""))
        .contains("after", "file")
        .containsAll(made.out().lines().toList());
  }

  private static void writeUntilFailure(Posix fs, AtomicInteger acknowledged) {
    for (int i = acknowledged.get(); ; i = acknowledged.incrementAndGet()) {
      fs.write("file" + i, content(i));
      try (Descriptor log = fs.open("log", Posix.WRONLY | Posix.CREAT)) {
        log.writeAll(100L * i, Scenarios.noise(i, 100));
      }
    }
  }

  private static String content(int number) {
    return Scenarios.noise(number, new Random(number).nextInt(200_000));
  }
}
