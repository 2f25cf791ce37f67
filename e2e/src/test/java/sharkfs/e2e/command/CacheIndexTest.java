package sharkfs.e2e.command;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.Shell;

class CacheIndexTest {
  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  @Test
  void theCacheOutlastsAFullDiskAtUnmountAndAKill() {
    Node node = sandbox.node();
    Path disk = sandbox.smallDisk(node.home.resolve("cache"), "32M");
    String sum = node.mount().script("head -c 4M /dev/urandom | tee file | cksum");
    node.sync();
    Shell.attempt(disk, "cat /dev/zero >filler").failsWith(1, "No space");
    node.umount();
    assertThat(Shell.script(disk, "rm filler; find . -name '*.index'")).isEmpty();

    assertThat(node.mount().script("cksum <file")).isEqualTo(sum);
    assertThat(node.counter("bytes_from_cache")).isGreaterThanOrEqualTo(4 << 20);
    node.umount();
    assertThat(Shell.script(disk, "find . -name '*.index'")).isNotEmpty();

    String both = node.mount().script("head -c 4M /dev/urandom >more; cat file more | cksum");
    node.sync();
    node.kill();
    assertThat(node.mount().script("cat file more | cksum")).isEqualTo(both);
    assertThat(node.counter("bytes_from_origin")).isLessThan(1 << 20);
  }
}
