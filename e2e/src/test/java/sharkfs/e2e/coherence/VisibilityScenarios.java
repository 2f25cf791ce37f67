package sharkfs.e2e.coherence;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.posix.Posix.APPEND;
import static sharkfs.e2e.posix.Posix.CREAT;
import static sharkfs.e2e.posix.Posix.EXCL;
import static sharkfs.e2e.posix.Posix.RDONLY;
import static sharkfs.e2e.posix.Posix.RDWR;
import static sharkfs.e2e.posix.Posix.TRUNC;
import static sharkfs.e2e.posix.Posix.WRONLY;
import static sharkfs.e2e.posix.Posix.errno;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;

/** A change that has returned on one node is seen by the next call on another. */
interface VisibilityScenarios extends TwoNodeScenarios {
  @Test
  default void aFileThatWasClosedIsReadAtOnce() {
    Posix a = new Posix(here());
    Posix b = new Posix(there());
    String log = "";
    a.write("rewritten", log);
    a.write("appended", log);
    rest();
    assertThat(b.read("rewritten") + b.read("appended")).isEmpty();
    for (int i = 0; i < 30; i++) {
      String text = (i + " ").repeat(500 - i);
      String name = "new" + i;
      assertThat(errno(() -> b.stat(name))).isEqualTo("ENOENT");
      a.write(name, text);
      assertThat(b.read(name)).isEqualTo(text);
      a.write("rewritten", text);
      assertThat(b.read("rewritten")).isEqualTo(text);
      write(a, "appended", APPEND, text);
      log += text;
      assertThat(b.read("appended")).isEqualTo(log);
    }
  }

  @Test
  default void aProgramThatWasCopiedRunsAtOnce() {
    assertThat(
            script(
                """
                for i in $(seq 8); do
                  for program in true false; do cp /bin/$program run; "$there/run" || echo -n $?; done
                  echo -n ,
                done
                """))
        .isEqualTo("1,".repeat(8));
  }

  @Test
  default void aNameThatWasRemovedElsewhereIsCreatedAnew() {
    Posix a = new Posix(here());
    Posix b = new Posix(there());
    List<Integer> flags = List.of(TRUNC, APPEND, EXCL, 0);
    for (int i = 0; i < 24; i++) {
      b.write("file" + i, "the old content");
    }
    rest();
    for (int i = 0; i < 24; i++) {
      String name = "file" + i;
      b.stat(name);
      a.unlink(name);
      write(b, name, CREAT | flags.get(i % flags.size()), "result");
      assertThat(List.of(a.read(name), b.read(name))).as(name).containsOnly("result");
    }
  }

  @Test
  default void creatingAFileThatOthersKeepRemovingNeverFails() {
    List<CompletableFuture<Void>> users =
        Stream.of(here(), there(), here(), there())
            .map(Posix::new)
            .map(
                fs ->
                    inBackground(
                        () -> {
                          for (int i = 0; i < 60; i++) {
                            fs.open("lock", RDWR | CREAT).close();
                            assertThat(errno(() -> fs.unlink("lock"))).isIn("ok", "ENOENT");
                          }
                        }))
            .toList();
    users.forEach(CompletableFuture::join);
  }

  @Test
  default void aReaderGetsTheLastLineOfAFileThatIsThenDeleted() {
    Posix a = new Posix(here());
    a.write("log", "one\n");
    rest();
    try (Descriptor reader = new Posix(there()).open("log", RDONLY)) {
      assertThat(reader.read(100)).isEqualTo("one\n");
      write(a, "log", APPEND, "two\n");
      a.unlink("log");
      assertThat(reader.read(100)).isEqualTo("two\n");
    }
  }

  @Test
  default void aFormerWriterSeesTheNextOnesLine() {
    Posix a = new Posix(here());
    Posix b = new Posix(there());
    try (Descriptor first = a.open("kept by the first", WRONLY | CREAT | APPEND)) {
      first.write("one ");
      assertThat(a.read("kept by the first")).isEqualTo("one ");
      write(b, "kept by the first", APPEND, "two");
      assertThat(a.read("kept by the first")).isEqualTo("one two");
    }
    try (Descriptor second = b.open("kept by the second", WRONLY | CREAT | APPEND)) {
      write(a, "kept by the second", APPEND, "one ");
      assertThat(a.read("kept by the second")).isEqualTo("one ");
      second.write("two");
      assertThat(a.read("kept by the second")).isEqualTo("one two");
    }
  }

  /** Other jobs are busy in the same directory, whose lock in the kernel they often hold. */
  @ParameterizedTest
  @ValueSource(strings = {"link", "O_EXCL", "mkdir", "flock"})
  default void eachHolderOfALockReadsWhatTheLastOneWrote(String kind) {
    List<Posix> nodes = List.of(new Posix(here()), new Posix(there()));
    nodes.get(0).write("counter", "0");
    AtomicBoolean done = new AtomicBoolean();
    CompletableFuture<Void> otherJobs =
        inBackground(
            () -> {
              while (!done.get()) {
                nodes.get(1).mkdir("job");
                nodes.get(1).rmdir("job");
              }
            });
    try {
      for (int turn = 0; turn < 20; turn++) {
        Posix fs = nodes.get(turn % 2);
        Runnable unlock = lock(fs, kind);
        assertThat(fs.read("counter")).isEqualTo("" + turn);
        fs.write("counter", "" + (turn + 1));
        unlock.run();
      }
    } finally {
      done.set(true);
      otherJobs.join();
    }
  }

  /** As a container gets its configuration. */
  @Test
  default void aFileThatIsBindMountedFollowsChanges() {
    script("echo first >settings; touch \"$scratch/inside\"");
    rest();
    assertThat(
            inMountNamespace(
                """
                mount --bind "$there/settings" "$scratch/inside"
                cat "$scratch/inside"
                echo second, and longer >settings; cat "$scratch/inside"
                echo 3rd >settings; cat "$scratch/inside"
                """))
        .isEqualTo("first\nsecond, and longer\n3rd\n");
  }

  @Test
  default void mountsStayWhenWhatTheyCoverIsChanged() {
    script("mkdir directory; echo shared >file; echo private >\"$scratch/file\"");
    rest();
    assertThat(
            inMountNamespace(
                """
                exec 3>>file 4<directory
                mount --bind "$scratch/file" "$there/file"
                mount --bind "$scratch" "$there/directory"
                echo more >&3; sync /dev/fd/3; chmod 600 /dev/fd/3
                touch /dev/fd/4/new sibling; chmod 700 /dev/fd/4
                cat "$there/file" "$there/directory/file"
                sleep 1
                cat "$there/file" "$there/directory/file"
                """))
        .isEqualTo("private\n".repeat(4));
  }

  private String inMountNamespace(String script) {
    return script("unshare --mount bash -euo pipefail <<'END'\n" + script + "END\n");
  }

  /** Takes a lock that must be free, and returns what releases it. */
  private static Runnable lock(Posix fs, String kind) {
    switch (kind) {
      case "flock" -> {
        Descriptor file = fs.open("lock", WRONLY | CREAT);
        file.flock(Descriptor.LOCK_EX);
        return file::close;
      }
      case "mkdir" -> {
        fs.mkdir("lock");
        return () -> fs.rmdir("lock");
      }
      case "link" -> fs.link("counter", "lock");
      default -> fs.open("lock", WRONLY | CREAT | EXCL).close();
    }
    return () -> fs.unlink("lock");
  }

  private static void write(Posix fs, String name, int flags, String text) {
    try (Descriptor file = fs.open(name, WRONLY | flags)) {
      file.write(text);
    }
  }

  private static CompletableFuture<Void> inBackground(Runnable task) {
    return CompletableFuture.runAsync(task, job -> new Thread(job).start());
  }
}
