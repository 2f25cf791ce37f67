package sharkfs.e2e.fault;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.Shell;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;

/** The head's clock and a node's jump, each by years, while they run. */
class ClockTest {
  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  @Test
  void nothingIsLostAndNoSnapshotExpiresEarly() {
    Path headClock = sandbox.root().resolve("head-clock");
    Path nodeClock = sandbox.root().resolve("node-clock");
    set(headClock, "+0");
    set(nodeClock, "+0");
    Cluster cluster =
        new Cluster(
            sandbox, onClock(sandbox.node("-Dshark.recordDelay=1"), headClock), "127.0.0.1:0");
    Node node = onClock(cluster.node(), nodeClock).mount(cluster.key);
    node.shark("policy", "--snapshot-every=1s", "--gc-every=2s", "--gc-grace=0s", node.dir).ok();

    node.script("touch stamp");
    List<String> jumps = List.of("+0 +0", "+0 +0", "+9y -20y", "-30y +9y", "+0 +0");
    for (int i = 0; i < jumps.size(); i++) {
      String[] offsets = jumps.get(i).split(" ", -1);
      set(headClock, offsets[0]);
      set(nodeClock, offsets[1]);
      Shell.eventually(
          "the node stamps files by its new clock",
          () -> {
            long years = Math.round(Duration.between(Instant.now(), touch(node)).toDays() / 365.0);
            return years == Long.parseLong(offsets[1].replace("y", ""));
          });
      node.script("rm -f file; seq $1 70000 >file; sync file", i);
      String inASnapshot = "grep -lx " + i + " <(head -qn1 .snapshots/*/file) >/dev/null";
      Shell.eventually(
          "the head has made a snapshot", () -> node.attempt(inASnapshot).status() == 0);
    }

    assertThat(new Posix(node.dir).stat("stamp").ctime()).isBefore(Instant.now());
    Shell.eventually(
        "the head has taken its new clock too, and nothing is wrong",
        () -> node.status().get("problems").getAsJsonArray().isEmpty());
    node.shark("policy", "--snapshot-every=0s", "--gc-every=0s", node.dir).ok();
    node.shark("fsck", "--read-data", node.dir).ok();
    assertThat(node.script("head -qn1 .snapshots/*/file | sort -u").lines())
        .contains("0", "1", "2", "3", "4");
    assertThat(node.log()).doesNotContain("session expired", "SEVERE");
  }

  private static Instant touch(Node node) {
    Posix fs = new Posix(node.dir);
    Instant changed = fs.stat("stamp").ctime();
    try (Descriptor file = fs.open("stamp", Posix.WRONLY)) {
      file.write(0, "now");
    }
    node.syncDirectly();
    assertThat(fs.stat("stamp").ctime()).isNotEqualTo(changed);
    return fs.stat("stamp").mtime();
  }

  private static Node onClock(Node node, Path clock) {
    return node.with("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1")
        .with("FAKETIME_TIMESTAMP_FILE", clock)
        .with("FAKETIME_CACHE_DURATION", 1)
        .with("FAKETIME_DONT_FAKE_MONOTONIC", 1)
        .with("FAKETIME_FORCE_MONOTONIC_FIX", 0)
        .with("NO_FAKE_STAT", 1);
  }

  private void set(Path clock, String offset) {
    Shell.script(sandbox.root(), "echo \"$2\" >next; mv next \"$1\"", clock, offset);
  }
}
