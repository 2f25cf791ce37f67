package sharkfs.e2e.posix;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.posix.Posix.APPEND;
import static sharkfs.e2e.posix.Posix.CREAT;
import static sharkfs.e2e.posix.Posix.KEEP_SIZE;
import static sharkfs.e2e.posix.Posix.PUNCH_HOLE;
import static sharkfs.e2e.posix.Posix.RDWR;
import static sharkfs.e2e.posix.Posix.WRONLY;
import static sharkfs.e2e.posix.Posix.errno;
import static sharkfs.e2e.posix.Scenarios.noise;

import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import jnr.ffi.Pointer;
import org.junit.jupiter.api.Test;

/** The bytes of files, and locks on them. */
public interface DataScenarios extends Scenarios {
  @Test
  default void bytesThatWereCutOffComeBackAsZeros() {
    String data = noise(1, 300_000);
    try (Descriptor file = fs().open("file", RDWR | CREAT)) {
      file.write(0, data);
      file.sync();
      file.truncate(100_001);
      file.sync();
      fs().truncate("file", 200_000);
    }
    assertThat(fs().read("file")).isEqualTo(data.substring(0, 100_001) + "\0".repeat(99_999));
  }

  @Test
  default void appendsGoToTheEnd() {
    try (Descriptor one = fs().open("log", WRONLY | CREAT | APPEND);
        Descriptor two = fs().open("log", WRONLY | APPEND)) {
      one.write(0, "a");
      two.write(0, "b");
      one.write(0, "c");
    }
    assertThat(fs().read("log")).isEqualTo("abc");
  }

  @Test
  default void aTerabyteOfHoleTakesNoSpace() {
    try (Descriptor file = fs().open("sparse", RDWR | CREAT)) {
      file.write(1L << 40, "end");
      assertThat(file.stat().blocks()).isBetween(1L, 64L);
      file.sync();
      assertThat(file.read((1L << 40) - 2, 10)).isEqualTo("\0\0end");
      assertThat(file.stat().size()).isEqualTo((1L << 40) + 3);
    }
  }

  @Test
  default void fallocateExtendsAndPunches() {
    String data = noise(2, 1 << 20);
    try (Descriptor file = fs().open("file", RDWR | CREAT)) {
      file.write(0, data);
      file.sync();
      file.allocate(PUNCH_HOLE | KEEP_SIZE, 1000, 800_000);
      assertThat(file.stat().blocks()).isBetween(400L, 600L);
      file.allocate(KEEP_SIZE, 0, 4 << 20);
      file.allocate(0, 5, 2 << 20);
    }
    assertThat(fs().read("file"))
        .isEqualTo(
            data.substring(0, 1000)
                + "\0".repeat(800_000)
                + data.substring(801_000)
                + "\0".repeat((1 << 20) + 5));
  }

  @Test
  default void aSharedMappingIsTheFileEvenAfterClose() {
    Pointer memory;
    try (Descriptor file = fs().open("mapped", RDWR | CREAT)) {
      file.truncate(20_000);
      memory = file.map(20_000);
      file.write(5, "w");
    }
    assertThat(memory.getByte(5)).isEqualTo((byte) 'w');
    memory.putByte(19_999, (byte) 'm');
    Posix.check(Syscalls.C.msync(memory, 20_000, 4));
    memory.putByte(0, (byte) 'n');
    Posix.check(Syscalls.C.munmap(memory, 20_000));
    assertThat(fs().read("mapped")).hasSize(20_000).startsWith("n\0\0\0\0w").endsWith("\0m");
  }

  @Test
  default void anOpenFileOutlivesItsName() {
    fs().write("replacement", "other");
    try (Descriptor unlinked = fs().open("unlinked", RDWR | CREAT);
        Descriptor replaced = fs().open("replaced", RDWR | CREAT)) {
      replaced.write(0, "mine");
      fs().unlink("unlinked");
      fs().rename("replacement", "replaced", 0);
      unlinked.write(0, noise(3, 100_000));
      unlinked.sync();
      unlinked.truncate(50_000);
      assertThat(unlinked.read(0, 100_000)).isEqualTo(noise(3, 100_000).substring(0, 50_000));
      assertThat(replaced.read(0, 10)).isEqualTo("mine");
      assertThat(errno(() -> fs().stat("unlinked"))).isEqualTo("ENOENT");
    }
  }

  @Test
  default void flockExcludes() {
    try (Descriptor one = fs().open("file", RDWR | CREAT);
        Descriptor two = fs().open("file", RDWR)) {
      one.flock(Descriptor.LOCK_SH);
      two.flock(Descriptor.LOCK_SH);
      assertThat(errno(() -> two.flock(Descriptor.LOCK_EX | Descriptor.LOCK_NB)))
          .isEqualTo("EAGAIN");
      one.flock(Descriptor.LOCK_UN);
      assertThat(errno(() -> two.flock(Descriptor.LOCK_EX | Descriptor.LOCK_NB))).isEqualTo("ok");
    }
  }

  @Test
  default void rangeLocksExcludeSplitAndEndWithTheirFile() {
    try (Descriptor rival = fs().open("file", RDWR | CREAT)) {
      try (Descriptor holder = fs().open("file", RDWR)) {
        holder.lockRange(Descriptor.F_WRLCK, 0, 100);
        holder.lockRange(Descriptor.F_UNLCK, 40, 20);
        assertThat(errno(() -> rival.lockRange(Descriptor.F_WRLCK, 40, 20))).isEqualTo("ok");
        assertThat(errno(() -> rival.lockRange(Descriptor.F_RDLCK, 99, 5))).isEqualTo("EAGAIN");
      }
      assertThat(errno(() -> rival.lockRange(Descriptor.F_WRLCK, 0, 0))).isEqualTo("ok");
    }
  }

  @Test
  default void statfsReportsRoom() throws IOException {
    FileStore store = Files.getFileStore(directory());
    assertThat(store.getUsableSpace()).isPositive().isLessThanOrEqualTo(store.getTotalSpace());
  }
}
