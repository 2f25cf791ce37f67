package sharkfs.e2e.posix;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.posix.Posix.CREAT;
import static sharkfs.e2e.posix.Posix.OMIT;
import static sharkfs.e2e.posix.Posix.WRONLY;
import static sharkfs.e2e.posix.Posix.as;
import static sharkfs.e2e.posix.Posix.errno;
import static sharkfs.e2e.posix.Scenarios.tick;

import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Modes, owners, times and extended attributes. */
public interface AttributeScenarios extends Scenarios {
  int ALICE = 60_001;
  int BOB = 60_002;

  @Test
  default void timesKeepTheirNanosecondsThroughACommit() {
    try (Descriptor file = fs().open("file", WRONLY | CREAT)) {
      file.write(0, "pending");
      fs().utimes("file", -5, 123_456_789, 4_000_000_000L, 999_999_999);
      file.sync();
    }
    fs().utimes("file", 7, 1, 0, OMIT);
    assertThat(fs().stat("file").atime()).isEqualTo(Instant.ofEpochSecond(7, 1));
    assertThat(fs().stat("file").mtime())
        .isEqualTo(Instant.ofEpochSecond(4_000_000_000L, 999_999_999));
    fs().utimes("file", 0, OMIT, -5, 3);
    assertThat(fs().stat("file").mtime()).isEqualTo(Instant.ofEpochSecond(-5, 3));
  }

  @Test
  default void changesMoveTheTimesThatTheyShould() {
    fs().write("file", "a");
    Posix.Status created = fs().stat("file");
    Posix.Status parent = fs().stat("");
    tick();
    fs().link("file", "second");
    Posix.Status linked = fs().stat("file");
    assertThat(linked.ctime()).isAfter(created.ctime());
    assertThat(linked.mtime()).isEqualTo(created.mtime());
    assertThat(fs().stat("").mtime()).isAfter(parent.mtime());
    tick();
    fs().truncate("file", 0);
    assertThat(fs().stat("file").mtime()).isAfter(linked.ctime());
  }

  @Test
  default void otherUsersGetWhatTheModesAllow() {
    fs().write("private", "secret");
    fs().chmod("private", 0640);
    fs().chown("private", 0, BOB);
    assertThat(as(ALICE, ALICE, () -> fs().read("private"))).isEqualTo("EACCES");
    assertThat(as(ALICE, BOB, () -> fs().read("private"))).isEqualTo("ok");
    assertThat(as(ALICE, BOB, () -> fs().chmod("private", 0777))).isEqualTo("EPERM");
    assertThat(as(ALICE, ALICE, () -> fs().mkdir("hers"))).isEqualTo("EACCES");
  }

  @Test
  default void aStickyDirectoryProtectsEachUsersFiles() {
    fs().chmod("", 01777);
    assertThat(as(ALICE, ALICE, () -> fs().write("hers", ""))).isEqualTo("ok");
    assertThat(fs().stat("hers").uid()).isEqualTo(ALICE);
    assertThat(as(BOB, BOB, () -> fs().unlink("hers"))).isEqualTo("EPERM");
    assertThat(as(ALICE, ALICE, () -> fs().unlink("hers"))).isEqualTo("ok");
  }

  @Test
  default void aSetgidDirectoryPassesOnItsGroup() {
    fs().chown("", 0, BOB);
    fs().chmod("", 02777);
    assertThat(as(ALICE, ALICE, () -> fs().mkdir("sub"))).isEqualTo("ok");
    assertThat(as(ALICE, ALICE, () -> fs().open("sub/file", WRONLY | CREAT, 02755).close()))
        .isEqualTo("ok");
    assertThat(List.of(fs().stat("sub").gid(), fs().stat("sub/file").gid())).containsOnly(BOB);
    assertThat(fs().stat("sub").permissions() & 02000).isPositive();
    assertThat(fs().stat("sub/file").permissions() & 02000).isZero();
  }

  @Test
  default void changingAProgramDropsItsPrivileges() {
    Map<String, Consumer<Descriptor>> changes =
        Map.of(
            "write",
            file -> file.write(0, "x"),
            "truncate",
            file -> file.truncate(1),
            "fallocate",
            file -> file.allocate(0, 0, 99));
    changes.forEach(
        (name, change) -> {
          fs().write(name, "program");
          fs().chmod(name, 06777);
          try (Descriptor file = fs().open(name, WRONLY)) {
            change.accept(file);
            assertThat(file.stat().permissions()).as(name + " by root").isEqualTo(06777);
            assertThat(as(ALICE, ALICE, () -> change.accept(file))).isEqualTo("ok");
            assertThat(file.stat().permissions()).as(name).isEqualTo(0777);
          }
        });
    for (int owner : List.of(ALICE, -1)) {
      fs().chmod("write", 06777);
      fs().chown("write", owner, -1);
      assertThat(fs().stat("write").permissions()).isEqualTo(0777);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {WRONLY, WRONLY | Posix.APPEND})
  default void writingToAProgramDropsItsCapabilities(int flags) {
    fs().write("program", "code");
    fs().setxattr("program", "security.capability", "\0\0\0\2\1" + "\0".repeat(15), 0);
    try (Descriptor file = fs().open("program", flags)) {
      file.write(0, "more");
    }
    assertThat(fs().listxattr("program")).isEmpty();
  }

  @Test
  default void extendedAttributesHoldBytes() {
    String value = Scenarios.noise(1, 3000);
    fs().write("file", "");
    fs().setxattr("file", "user.\377", value, 0);
    fs().setxattr("file", "user.empty", "", 1);
    fs().setxattr("file", "trusted.root", "x", 0);
    assertThat(fs().getxattr("file", "user.\377", 4000)).isEqualTo(value);
    assertThat(fs().getxattr("file", "user.\377", 0)).isEqualTo("3000 bytes");
    assertThat(errno(() -> fs().getxattr("file", "user.\377", 10))).isEqualTo("ERANGE");
    assertThat(errno(() -> fs().setxattr("file", "user.empty", "", 1))).isEqualTo("EEXIST");
    assertThat(errno(() -> fs().setxattr("file", "user.none", "", 2))).isEqualTo("ENODATA");
    assertThat(errno(() -> fs().setxattr("file", "nonsense", "", 0))).isEqualTo("EOPNOTSUPP");

    fs().setxattr("file", "user.\377", "short", 2);
    fs().removexattr("file", "user.empty");
    assertThat(fs().getxattr("file", "user.\377", 4000)).isEqualTo("short");
    assertThat(fs().listxattr("file")).containsExactly("trusted.root", "user.\377");
  }
}
