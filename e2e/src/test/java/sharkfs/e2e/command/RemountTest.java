package sharkfs.e2e.command;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.ServerProcess;
import sharkfs.e2e.harness.Shell;

/** What a home remembers from one mount to the next: the volume, its options and its head. */
class RemountTest {
  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  @Test
  void aDirectoryGetsBackItsVolumeAndItsOptions() {
    Cluster cluster = new Cluster(sandbox);
    Node node = cluster.join("-o", "ro,noexec", "--consistency=strict");
    node.kill();
    sandbox.node().shark("mount", node.dir).failsWith(1, "another SHARK_HOME", "--own");
    node.shark("status").failsWith(1, "has died", "shark mount " + node.dir);

    JsonObject again = node.mount().status();
    assertThat(again.get("name").getAsString()).isEqualTo(cluster.name);
    assertThat(again.get("consistency").getAsString()).isEqualTo("strict");
    assertThat(flagsOf(node)).contains("ro,", "noexec");

    // Release 1 leaves no history, but the kernel still has the dead mount's flags.
    node.kill();
    Shell.script(node.home, "rm nodes/*/mounts.json");
    assertThat(node.mount().status().get("name").getAsString()).isEqualTo(cluster.name);
    assertThat(flagsOf(node)).contains("ro,", "noexec");
    assertThat(node.home.resolve("volume")).doesNotExist();

    node.umount();
    assertThat(node.mount("--own", "-o", "ro").status().get("name")).isNull();
    node.signal("TERM");
    node.awaitExit();
    assertThat(node.mount().status().get("name")).isNull();
    assertThat(flagsOf(node)).startsWith("ro,");
    node.umount();
    assertThat(flagsOf(node.mount())).startsWith("rw,");

    node.umount();
    node.mount(cluster.key).umount();
    assertThat(node.mount().status().get("name")).isNull();
  }

  @Test
  void aNodeRemembersWhereItsHeadHasAnswered() {
    Cluster cluster = new Cluster(sandbox, "-Dshark.patience=10");
    Node node = cluster.join();
    node.umount();
    cluster.server().terminate();
    ServerProcess moved = sandbox.keep(cluster.head.start("serve", "--listen", "127.0.0.2:0"));
    String name = moved.awaitReady();

    node.mount("--head", addressIn(name), cluster.key).umount();
    node.shark("mount", "--head", addressIn(cluster.name), node.dir).failsWith(1, "not taken up");
    assertThat(nameAfterMounting(node, cluster.key)).isEqualTo(name);
    assertThat(nameAfterMounting(node, cluster.name)).isEqualTo(name);

    moved.terminate();
    assertThat(nameAfterMounting(node, cluster.key)).isEqualTo(name);

    String third =
        sandbox.keep(cluster.head.start("serve", "--listen", "127.0.0.3:0")).awaitReady();
    assertThat(nameAfterMounting(node, cluster.invite())).isEqualTo(third);
    node.mount(cluster.key).script("touch file; sync file");
    assertThat(node.status().get("name").getAsString()).isEqualTo(third);
  }

  private static String nameAfterMounting(Node node, Object volume) {
    String name = node.mount(volume).status().get("name").getAsString();
    node.umount();
    return name;
  }

  private static String addressIn(String name) {
    return name.substring(1, name.indexOf(','));
  }

  private static String flagsOf(Node node) {
    return Shell.script(node.home, "findmnt -no OPTIONS \"$1\"", node.dir);
  }
}
