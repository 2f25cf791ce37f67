package sharkfs.e2e.backend;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.Shell;

/** What ends up on the backends. */
class StoringTest {
  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  @Test
  void contentIsBundledDeduplicatedAndSealed() {
    Node node = sandbox.node().mount();
    node.script(
        "mkdir secretname; for i in $(seq 1000); do seq -f \"secretword $i %g\" 50 >secretname/$i;"
            + " done");
    node.sync();
    assertThat(onBackend(node, "find . -type f | wc -l")).isLessThan(50);

    node.script("head -c 24M /dev/urandom >big");
    long withBig = stored(node);
    node.script("cp big copy");
    assertThat(stored(node) - withBig).isLessThan(1 << 20);

    long withCopy = stored(node);
    node.script(
        "printf x | dd of=big bs=1 seek=20000000 conv=notrunc status=none; (echo shifted; cat copy)"
            + " >shifted");
    assertThat(stored(node) - withCopy).isLessThan(1 << 20);

    node.umount();
    assertThat(Shell.attempt(node.home, "grep -rlE 'secret(word|name)' volume/packs").status())
        .isOne();
  }

  @Test
  void aFileLargerThanTheCacheTheSpoolAndTheHeapRoundTrips() {
    Object[] small = {"--cache-size=16M", "--spool-size=16M"};
    Node node = sandbox.node(Node.OPTIMIZED, "-Xmn32m", "-Xmx160m").mount(small);
    String sum = node.script("head -c 250M /dev/urandom | tee huge | cksum");
    node.remountCold(small);
    assertThat(node.script("cksum <huge")).isEqualTo(sum);
    assertThat(Long.parseLong(Shell.script(node.home, "du -sb cache | cut -f1").strip()))
        .isLessThan(17 << 20);
  }

  /** The kernel asks for a megabyte around each fault. */
  @Test
  void aMappingThatIsPagedInAtRandomFetchesLittleAndCanThenBeReadWhole() {
    Node node = sandbox.node().mount();
    String sum = node.script("head -c 200M /dev/urandom | tee mapped | cksum");
    String touch =
        """
        /usr/bin/python3 -I - <<END
        import mmap, random, zlib
        with open("mapped", "rb") as file:
            pages = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
        places = random.Random(1).sample(range(0, len(pages), 4096), 120)
        print(zlib.crc32(b"".join(pages[at : at + 4096] for at in places)))
        END
        """;
    String touched = node.script(touch);
    node.remountCold();
    assertThat(node.script(touch)).isEqualTo(touched);
    assertThat(node.counter("bytes_from_origin")).isLessThan(50 << 20);
    assertThat(node.script("cksum <mapped")).isEqualTo(sum);
  }

  @Test
  void withThreeBackendsAnyOneCanBeLost() {
    Node node = sandbox.node(Node.TINY);
    Path root = sandbox.root();
    node.shark(
            "create",
            "--backend",
            "file:" + root + "/a",
            "--backend",
            "file:" + root + "/b",
            "--backend",
            "file://" + root + "/c")
        .ok();
    String sum = node.mount().script("head -c 2M /dev/urandom | tee before | cksum");
    node.sync();
    Shell.script(root, "rm -r b");
    node.script("cat before before >after");
    node.remountCold();
    assertThat(node.script("cksum <before; tail -c 2M after | cksum")).isEqualTo(sum + sum);
  }

  @Test
  void inodeNumbersLastAndAreNeverReused() {
    Node node = sandbox.node().mount();
    List<String> before =
        node.script("touch kept gone; stat -c %i kept gone; rm gone").lines().toList();
    node.remountCold();
    List<String> after = node.script("touch new; stat -c %i kept new").lines().toList();
    assertThat(after.get(0)).isEqualTo(before.get(0));
    assertThat(before).doesNotContain(after.get(1));
  }

  private static long stored(Node node) {
    node.sync();
    return onBackend(node, "du -sb . | cut -f1");
  }

  private static long onBackend(Node node, String script) {
    return Long.parseLong(Shell.script(node.home.resolve("volume/packs"), script).strip());
  }
}
