package sharkfs.e2e.command;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.Shell;

/** Homes that earlier builds wrote must open whole. {@code scripts/make-fixture} adds one. */
class StoredFormatTest {
  private static final Path FIXTURES = Path.of("src/test/fixture").toAbsolutePath();

  @RegisterExtension final Sandbox sandbox = Sandbox.perTest();

  static List<Path> homes() throws IOException {
    return archivesIn(FIXTURES);
  }

  static List<Path> friends() throws IOException {
    return archivesIn(FIXTURES.resolve("friends"));
  }

  private static List<Path> archivesIn(Path directory) throws IOException {
    try (Stream<Path> files = Files.list(directory)) {
      return files.filter(file -> file.toString().endsWith(".tar.gz")).toList();
    }
  }

  @ParameterizedTest
  @org.junit.jupiter.params.provider.MethodSource("homes")
  void aStoredHomeOpensWhole(Path archive) {
    Node node = sandbox.node();
    Shell.script(
        sandbox.root(),
        """
        mkdir "$1" expected; tar -C "$1" -xzf "$2"; test -n "$(ls "$1"/nodes/*/spool)"
        cd expected; for part in checkpoint journal spool; do "$3/populate.sh" $part; done
        """,
        node.home,
        archive,
        FIXTURES);
    String compare = "rsync -aHXcni --delete --modify-window=-1 \"$1/expected/\" .";
    assertThat(node.shark("cache", "verify", "--json").json().get("chunks").getAsLong())
        .isGreaterThan(30);
    assertThat(node.mount().script(compare, sandbox.root())).isEmpty();
    assertThat(node.counter("bytes_from_origin")).isZero();
    assertThat(node.shark("cache", "ls").ok()).contains("directory/large  (pinned)");
    node.remountCold();
    assertThat(node.script(compare, sandbox.root())).isEmpty();
    node.script("seq 60000 | cmp - .snapshots/first/directory/large");
    long format = node.counter("format");
    node.shark("upgrade").ok();
    node.remountCold();
    assertThat(node.script(compare, sandbox.root())).isEmpty();
    node.shark("fsck", "--read-data", node.dir).ok();
    node.umount();

    Node recovered = sandbox.node();
    Shell.script(sandbox.root(), "mkdir stored; tar -C stored -xzf \"$1\"", archive);
    Path stored = sandbox.root().resolve("stored/volume");
    recovered
        .shark(
            "recover",
            "--backend",
            "0=file:" + stored.resolve("packs"),
            stored.resolve("recovery.key"))
        .ok();
    recovered.mount().script("seq 60000 | cmp - .snapshots/first/directory/large");
    assertThat(recovered.counter("format")).isEqualTo(format);
  }

  @ParameterizedTest
  @org.junit.jupiter.params.provider.MethodSource("friends")
  void aStoredLenderServesItsBorrowerFromAnotherAddress(Path archive) {
    Node node = sandbox.node();
    String borrower =
        Shell.script(
                sandbox.root(),
                "mkdir \"$1\"; tar -C \"$1\" -xzf \"$2\"; basename \"$1\"/lending/*/",
                node.home,
                archive)
            .strip();
    sandbox.keep(node.start("lend", "--listen", "localhost:0")).awaitReady();
    Path invitation = sandbox.root().resolve("invitation");
    node.shark("lend", "invite", "--borrower", borrower, invitation).ok();
    assertThat(
            node.shark("backend", "add", "--json", "friend:" + invitation)
                .json()
                .get("number")
                .getAsInt())
        .isZero();
    assertThat(node.shark("backend", "plan").ok()).contains("any 3 of 3 shards");
    node.mount().script("seq 20000 | cmp - numbers");
  }
}
