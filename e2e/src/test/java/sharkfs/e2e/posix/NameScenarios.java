package sharkfs.e2e.posix;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.posix.Posix.CREAT;
import static sharkfs.e2e.posix.Posix.EXCL;
import static sharkfs.e2e.posix.Posix.RDONLY;
import static sharkfs.e2e.posix.Posix.errno;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Names, links and directories. */
public interface NameScenarios extends Scenarios {
  @Test
  default void namesAreBytes() {
    List<String> names =
        List.of("\377\376", "caf\351", "caf\303\251", "new\nline", "n".repeat(255), "...");
    names.forEach(name -> fs().write(name, name));
    assertThat(fs().list("")).containsExactlyInAnyOrderElementsOf(names);
    assertThat(names).allMatch(name -> fs().read(name).equals(name));
    assertThat(errno(() -> fs().write("n".repeat(256), ""))).isEqualTo("ENAMETOOLONG");
  }

  @Test
  default void creatingWhatExistsFails() {
    fs().write("file", "kept");
    assertThat(errno(() -> fs().open("file", CREAT | EXCL))).isEqualTo("EEXIST");
    assertThat(errno(() -> fs().mkdir("file"))).isEqualTo("EEXIST");
    assertThat(errno(() -> fs().mkdir("file/below"))).isEqualTo("ENOTDIR");
    assertThat(fs().read("file")).isEqualTo("kept");
  }

  @Test
  default void hardLinksShareOneInode() {
    fs().write("a", "first");
    fs().link("a", "b");
    fs().write("b", "second");
    assertThat(fs().stat("a"))
        .isEqualTo(fs().stat("b"))
        .extracting(Posix.Status::links)
        .isEqualTo(2);
    fs().rename("a", "b", 0);
    assertThat(fs().read("a")).isEqualTo("second");
    fs().unlink("a");
    assertThat(fs().stat("b").links()).isOne();
  }

  @Test
  default void symbolicLinksKeepTheirTargets() {
    for (String target : List.of("../nowhere/\377", "t".repeat(4095))) {
      fs().symlink(target, "link");
      assertThat(fs().readlink("link")).isEqualTo(target);
      assertThat(fs().stat("link").size()).isEqualTo(target.length());
      fs().unlink("link");
    }
  }

  @Test
  default void specialFilesKeepTheirKindAndDevice() {
    for (int type : List.of(FIFO, 0020000, 0060000, 0140000)) {
      fs().mknod("s" + type, type | 0600, 0xabc00000L | (300 << 8) | 0xde);
      assertThat(fs().stat("s" + type).mode()).isEqualTo(type | 0600);
    }
    assertThat(fs().stat("s" + 0060000).major()).isEqualTo(300);
    assertThat(fs().stat("s" + 0060000).minor()).isEqualTo(0xabcde);
    assertThat(fs().entries("")).allMatch(entry -> entry.type() == fs().stat(entry.name()).type());
  }

  @Test
  default void renameReplacesOnlyWhatItMay() {
    List.of("empty", "full", "full/sub", "moved").forEach(fs()::mkdir);
    fs().write("old", "old");
    fs().write("new", "new");
    assertThat(errno(() -> fs().rename("new", "empty", 0))).isEqualTo("EISDIR");
    assertThat(errno(() -> fs().rename("empty", "new", 0))).isEqualTo("ENOTDIR");
    assertThat(errno(() -> fs().rename("empty", "full", 0))).isEqualTo("ENOTEMPTY");
    assertThat(errno(() -> fs().rename("full", "full/sub/in", 0))).isEqualTo("EINVAL");
    assertThat(errno(() -> fs().rmdir("full"))).isEqualTo("ENOTEMPTY");

    long inode = fs().stat("new").inode();
    fs().rename("new", "old", 0);
    fs().rename("moved", "full/sub", 0);
    assertThat(fs().read("old")).isEqualTo("new");
    assertThat(fs().stat("old").inode()).isEqualTo(inode);
    assertThat(fs().list("")).containsExactly("empty", "full", "old");
    assertThat(List.of(fs().stat("").links(), fs().stat("full").links())).containsExactly(4, 3);
  }

  @Test
  default void aListingSeesLastingEntriesOnceWhileOthersComeAndGo() {
    List<String> lasting = IntStream.range(0, 150).mapToObj(i -> "lasting" + i).toList();
    for (int i = 0; i < 150; i++) {
      fs().write(lasting.get(i), "");
      fs().write("doomed" + i, "");
    }
    List<String> seen = new ArrayList<>();
    try (Descriptor directory = fs().open("", RDONLY)) {
      int round = 0;
      for (var some = directory.entries(256);
          !some.isEmpty();
          some = directory.entries(256), round++) {
        some.forEach(entry -> seen.add(entry.name()));
        fs().unlink("doomed" + round * 7 % 150);
        fs().write("fresh" + round, "");
        fs().write("replacement", "");
        fs().rename("replacement", lasting.get(round * 11 % 150), 0);
      }
    }
    assertThat(seen).containsAll(lasting).contains(".", "..").doesNotHaveDuplicates();
  }

  @Test
  default void aListingCanBeResumedAndRewound() {
    IntStream.range(0, 40).forEach(i -> fs().write("file" + i, ""));
    try (Descriptor directory = fs().open("", RDONLY)) {
      List<Posix.Entry> all = directory.entries(8192);
      directory.seek(all.get(19).offset(), Descriptor.SEEK_SET);
      assertThat(directory.entries(8192)).startsWith(all.get(20), all.get(21));
      fs().write("late", "");
      directory.seek(0, Descriptor.SEEK_SET);
      assertThat(Stream.concat(directory.entries(8192).stream(), directory.entries(8192).stream()))
          .anyMatch(entry -> entry.name().equals("late"));
    }
  }

  @Test
  default void aDeletedFileNeverComesBack() {
    for (int i = 0; i < 200; i++) {
      fs().write("brief", "data");
      fs().unlink("brief");
      assertThat(errno(() -> fs().stat("brief"))).isEqualTo("ENOENT");
    }
  }
}
