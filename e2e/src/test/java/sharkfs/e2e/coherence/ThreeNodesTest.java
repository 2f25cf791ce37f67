package sharkfs.e2e.coherence;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.jar.JarOutputStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;

/** Three nodes of a served volume, with default options. */
class ThreeNodesTest extends TwoNodeTestBase {
  private Cluster cluster;
  private List<Node> nodes;

  @Override
  List<Path> mount() {
    cluster = new Cluster(sandbox);
    nodes = cluster.joinMany(3);
    return nodes.stream().map(node -> node.dir).toList();
  }

  @Override
  public void rest() {
    awaitCaching();
  }

  @AfterAll
  void nothingWentWrong() {
    nodes.forEach(node -> assertThat(node.log()).doesNotContain("SEVERE"));
  }

  /** The library is not executable, and neither has touched most of its table before the change. */
  @Test
  void aRunningProgramAndItsLibraryKeepTheirBytes() throws Exception {
    script(
        """
        cd "$scratch"
        for v in 1 2; do
          mkdir $v
          table="[1 << 19] = {[0 ... (1 << 19) - 1] = '$v'};"
          echo "const char theirs$table int at(int i) { return theirs[i]; }" |
            cc -shared -fPIC -x c -o $v/lib.so -
          chmod 644 $v/lib.so
          cc -x c -o $v/main - -L$v -l:lib.so -Wl,-rpath,'$ORIGIN' <<END
            #include <stdio.h>
            const char ours$table int at(int);
            int main(void) { for (int i; scanf("%d", &i) == 1; fflush(stdout)) printf("%c%c\\n", ours[i], at(i)); }
        END
        done
        cp 1/* "$here"
        """);
    Process running = new ProcessBuilder(there() + "/main").start();
    try (PrintWriter questions = new PrintWriter(running.outputWriter(UTF_8), true);
        BufferedReader answers = running.inputReader(UTF_8)) {
      questions.println(0);
      assertThat(answers.readLine()).isEqualTo("11");
      assertThat(script("cp \"$scratch\"/2/* .; echo 5 | \"$there/main\"")).isEqualTo("22\n");
      for (int offset : List.of(0, 1 << 18, (1 << 19) - 1)) {
        questions.println(offset);
        assertThat(answers.readLine()).isEqualTo("11");
      }
    }
    assertThat(running.waitFor()).isZero();
  }

  @Test
  void anOpenJarKeepsItsBytes() throws IOException {
    writeJar("first");
    try (JarFile open = new JarFile(there().resolve("app.jar").toFile())) {
      writeJar("the second, which is longer");
      try (JarFile fresh = new JarFile(there().resolve("app.jar").toFile())) {
        assertThat(fresh.getInputStream(fresh.getEntry("entry")))
            .hasContent("the second, which is longer");
      }
      assertThat(open.getInputStream(open.getEntry("entry"))).hasContent("first");
    }
  }

  @Test
  void anyOpenFileKeepsItsBytesOnANodeThatAsksForThat() {
    Node keeper = cluster.join("--open-files", "keep");
    Posix keeping = new Posix(keeper.dir.resolve(here().getFileName()));
    Posix writing = new Posix(here());
    writing.write("notes", "the first version");
    try (Descriptor kept = keeping.open("notes", Posix.RDONLY);
        Descriptor following = new Posix(there()).open("notes", Posix.RDONLY)) {
      writing.write("notes", "the second");
      assertThat(keeping.read("notes")).isEqualTo("the second");
      assertThat(kept.read(0, 100)).isEqualTo("the first version");
      assertThat(following.read(0, 100)).isEqualTo("the second");
    }
    keeper.umount();
  }

  private void writeJar(String content) throws IOException {
    try (JarOutputStream jar =
        new JarOutputStream(Files.newOutputStream(here().resolve("app.jar")))) {
      jar.putNextEntry(new JarEntry("entry"));
      jar.write(content.getBytes(UTF_8));
    }
  }
}
