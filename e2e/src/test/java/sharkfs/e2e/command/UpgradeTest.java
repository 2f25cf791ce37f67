package sharkfs.e2e.command;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.harness.Shell.eventually;

import com.google.gson.JsonObject;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.volume.VolumeConnection;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.ServerProcess;
import sharkfs.e2e.harness.StandaloneZooKeeper;
import sharkfs.vfs.config.VolumeConfig;

/** {@code shark upgrade} within this release. {@code scripts/test-compatibility} adds release 1. */
class UpgradeTest {
  private static final String FORMAT_1 = "-Dshark.createFormat=1";

  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  @Test
  void mountedNodesSwitchAndAKilledUpgradeCanBeRepeated() {
    Cluster cluster = new Cluster(sandbox, FORMAT_1);
    Node head = cluster.head;
    Node writer = cluster.join();
    Node reader = cluster.node().mount(cluster.invite("--read-only"));
    writer.script("seq 50000 >before");
    assertThat(writer.counter("format")).isEqualTo(1);
    assertThat(head.shark("doctor").ok()).contains("in format 1", "run `shark upgrade`");
    writer.shark("upgrade").failsWith(1, "run this on the head");

    // It cannot finish while a node is stopped.
    reader.signal("STOP");
    ServerProcess killed = sandbox.keep(head.start("upgrade"));
    eventually("the writer has switched", () -> writer.counter("format") == 2);
    killed.kill();
    reader.signal("CONT");

    assertThat(head.shark("upgrade").ok()).contains("nothing to do");
    assertThat(reader.counter("format")).isEqualTo(2);
    assertThat(head.shark("status").ok()).containsPattern("format +2");
    writer.script("seq 60000 >after; sync before after");
    reader.sync();
    reader.script("seq 50000 | cmp - before; seq 60000 | cmp - after");

    reader.umount();
    cluster.server().kill();
    assertThat(reader.mount().counter("format")).as("from the saved state").isEqualTo(2);
  }

  @Test
  void anOwnVolumeIsUpgradedWhileMountedAndIsRecoveredInFormat2() {
    Node node = sandbox.node(FORMAT_1);
    node.shark("create", "--backend=file:" + sandbox.root().resolve("store")).ok();
    node.mount().script("seq 50000 >numbers; sync numbers");

    JsonObject report = node.shark("upgrade", "--json").json();
    assertThat(report.get("upgraded").getAsBoolean()).isTrue();
    assertThat(report.get("previous_format").getAsInt()).isEqualTo(1);
    assertThat(report.get("format").getAsInt()).isEqualTo(2);
    assertThat(node.counter("format")).isEqualTo(2);
    node.kill();

    Node heir = sandbox.node();
    heir.shark("recover", node.home.resolve("volume/recovery.key")).ok();
    assertThat(heir.mount().counter("format")).isEqualTo(2);
    heir.script("seq 50000 | cmp - numbers");
  }

  @Test
  void aVolumeOnAnEnsembleIsUpgradedAfterACrashAndThenMeetsUnknownFeatures() throws IOException {
    Node node = sandbox.node(FORMAT_1, "-Dshark.writeDelay=600");
    String ensemble = new StandaloneZooKeeper(sandbox).address();
    node.shark("create", "--zookeeper", ensemble, "--zookeeper-plaintext").ok();
    node.mount().script("seq 50000 >spooled");
    node.kill();

    assertThat(node.shark("upgrade").ok()).contains("from format 1 to format 2");
    assertThat(node.mount().counter("format")).isEqualTo(2);
    node.umount();

    try (VolumeConnection connection =
        VolumeConnection.toOwnVolume(new Home(node.home, node.home.resolve("cache")))) {
      ZooKeeperClient zooKeeper = connection.zooKeeper();
      VolumeConfig later = new VolumeConfig(new VolumeFormat(2, 0, 1L << 62, 0), false);
      new AccessAdmin(zooKeeper)
          .changeFormat(zooKeeper.accessList(null), later.format(), later.encode(), batch -> {});
    }
    node.shark("mount", node.dir).failsWith(1, "bit 62", "-o ro");
    node.mount("-o", "ro").script("seq 50000 | cmp - spooled");
  }
}
