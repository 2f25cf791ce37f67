package sharkfs.e2e.coherence;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.Shell;

/** Delegated directories on two nodes, with default options. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class BurstsTest {
  private static final String DEFERRED = "changes_deferred";

  /** Makes numbered directories in a new one, each with a file that has its number. */
  private static final String FILL =
      """
      /usr/bin/python3 -I - "$@" <<'END'
      import os, sys
      for i in range(int(sys.argv[2])):
          os.makedirs(f"{sys.argv[1]}/{i}")
          with open(f"{sys.argv[1]}/{i}/new", "w") as file:
              file.write(f"{i}\\n" * 200)
          os.rename(f"{sys.argv[1]}/{i}/new", f"{sys.argv[1]}/{i}/file")
      END
      """;

  /** Prints how many of them there are, and fails if one is wrong or out of turn. */
  private static final String COUNT =
      """
      /usr/bin/python3 -I - "$@" <<'END'
      import os, sys
      count = len(os.listdir(sys.argv[1]))
      for i in range(count):
          assert open(f"{sys.argv[1]}/{i}/file").read() == f"{i}\\n" * 200, i
      print(count, end="")
      END
      """;

  @RegisterExtension final Sandbox sandbox = Sandbox.perClass();

  private Cluster cluster;
  private Node writer;
  private Node reader;

  @BeforeAll
  void mount() {
    cluster = new Cluster(sandbox);
    List<Node> nodes = cluster.joinMany(2);
    writer = nodes.get(0);
    reader = nodes.get(1);
  }

  @AfterAll
  void nothingWentWrong() {
    assertThat(writer.log() + reader.log()).doesNotContain("SEVERE", "lost+found");
    reader.shark("fsck", reader.dir).ok();
  }

  @Test
  void anUnpackedTreeIsWholeElsewhereAtOnceAndSoIsItsRemoval() {
    Shell.script(
        sandbox.root(),
        """
        mkdir -p source/links; cp -a /usr/lib/python3*/{email,json,xml} source
        ln source/json/*.py source/links; ln -s ../xml source/links; tar -cf source.tar source
        """);
    long before = writer.counter(DEFERRED);
    String there = reader.dir.toString();
    writer.script(
        "tar -xf $1/source.tar; tar -C $2 -df $1/source.tar; diff -r $1/source $2/source",
        sandbox.root(),
        there);
    assertThat(writer.counter(DEFERRED)).isGreaterThan(before + 20);
    writer.script("rm -r source; test ! -e $1/source", there);
  }

  @Test
  void aLoneChangeIsCommittedAndSoIsEveryOneWithDirsync() {
    ModelTestBase.awaitCaching();
    long before = writer.counter(DEFERRED);
    writer.script("mkdir lone; touch lone/file; mv lone/file lone/moved; rm lone/moved");
    assertThat(writer.counter(DEFERRED)).isEqualTo(before);

    Node careful = cluster.join("-o", "dirsync");
    careful.script(FILL, "careful", 50);
    assertThat(careful.counter(DEFERRED)).isZero();
    careful.umount();
  }

  @Test
  void eachNameHasOneWinner() {
    writer.script("mkdir race");
    List<String> won =
        Cluster.onAll(
            List.of(writer, reader),
            (node, i) ->
                node.script(
                    """
                    /usr/bin/python3 -I - $1 <<'END'
                    import os, sys, time
                    time.sleep(0.1 * int(sys.argv[1]))
                    for i in range(600):
                        try:
                            name = f"race/{i}"
                            os.mkdir(name) if i % 2 else os.close(os.open(name, os.O_CREAT | os.O_EXCL))
                            print(i)
                        except FileExistsError:
                            pass
                    END
                    """,
                    i));
    assertThat(String.join("", won).lines()).hasSize(600).doesNotHaveDuplicates();
  }

  /** The head is stopped, so the last third cannot have been committed. */
  @Test
  void whatWasDeferredSurvivesAKill() {
    Node killed = cluster.join();
    killed.script(
        """
        trap "kill -CONT $1" EXIT
        timeout -s KILL 60 /usr/bin/python3 -I - $1 $2 <<'END'
        import os, signal, sys
        os.mkdir("killed")
        os.chdir("killed")
        for i in range(150):
            if i == 100:
                os.kill(int(sys.argv[1]), signal.SIGSTOP)
            os.mkdir(f"{i}")
            with open(f"{i}/file", "w") as file:
                file.write(f"{i}\\n" * 200)
        os.kill(int(sys.argv[2]), signal.SIGKILL)
        END
        """,
        cluster.server().pid(),
        killed.pid());
    killed.kill();
    killed.mount(cluster.key);

    assertThat(killed.log()).contains("uncommitted changes of names");
    assertThat(reader.script(COUNT, "killed")).isEqualTo("150");
    killed.umount();
  }

  @Test
  void snapshotsImportsAndCollectionsInMidBurstLoseNothing() {
    Shell.script(sandbox.root(), "mkdir imported; echo text >imported/file");
    writer.script("mkdir busy");
    AtomicBoolean going = new AtomicBoolean(true);
    CompletableFuture<Integer> bursts =
        CompletableFuture.supplyAsync(
            () -> {
              int made = 0;
              while (going.get()) {
                writer.script(FILL, "busy/" + made++, 100);
              }
              return made;
            });
    try {
      Shell.eventually("it has begun", () -> Files.exists(reader.dir.resolve("busy/1")));
      reader.shark("snapshot", "create", reader.dir, "middle").ok();
      reader.shark("import", sandbox.root().resolve("imported"), reader.dir + "/busy/new").ok();
      reader.shark("gc", "--grace=0s", reader.dir).ok();
    } finally {
      going.set(false);
    }
    for (int burst = bursts.join() - 1; burst >= 0; burst--) {
      assertThat(reader.script(COUNT, "busy/" + burst)).isEqualTo("100");
    }
    assertThat(writer.script("cat busy/new/file; ls .snapshots/middle/busy/0 | wc -l"))
        .isEqualTo("text\n100\n");
  }

  @Test
  void aFullSpoolOnlySlowsABurst() {
    Node small = cluster.join("--spool-size=1M");
    small.script(FILL, "small", 200);
    assertThat(small.counter(DEFERRED)).isPositive();
    assertThat(reader.script(COUNT, "small")).isEqualTo("200");
    small.umount();
  }
}
