package sharkfs.e2e.posix;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.e2e.posix.Posix.CREAT;
import static sharkfs.e2e.posix.Posix.RDONLY;
import static sharkfs.e2e.posix.Posix.RDWR;
import static sharkfs.e2e.posix.Posix.errno;

import java.util.List;
import jnr.ffi.Pointer;
import org.junit.jupiter.api.Test;

/** What libfuse 2's calls by path rule out. The manual lists the same things for jnr-fuse. */
public interface InodeScenarios extends Scenarios {
  @Test
  default void renameCanRefuseToReplaceAndCanExchange() {
    fs().write("file", "data");
    fs().mkdir("parent");
    fs().mkdir("parent/directory");
    assertThat(errno(() -> fs().rename("file", "parent", Posix.NOREPLACE))).isEqualTo("EEXIST");
    fs().rename("file", "moved", Posix.NOREPLACE);
    fs().rename("moved", "parent/directory", Posix.EXCHANGE);
    assertThat(fs().read("parent/directory")).isEqualTo("data");
    assertThat(fs().stat("moved").type()).isEqualTo(DIRECTORY);
    assertThat(List.of(fs().stat("").links(), fs().stat("parent").links())).containsExactly(4, 2);
  }

  @Test
  default void seekFindsHolesBeforeAndAfterACommit() {
    try (Descriptor file = fs().open("sparse", RDWR | CREAT)) {
      file.write(1 << 20, Scenarios.noise(1, 8192));
      file.truncate(4 << 20);
      for (int pass = 0; pass < 2; pass++) {
        assertThat(file.seek(0, Descriptor.SEEK_HOLE)).isZero();
        assertThat(file.seek(0, Descriptor.SEEK_DATA)).isEqualTo(1 << 20);
        assertThat(file.seek(1 << 20, Descriptor.SEEK_HOLE)).isEqualTo((1 << 20) + 8192);
        assertThat(errno(() -> file.seek(2 << 20, Descriptor.SEEK_DATA))).isEqualTo("ENXIO");
        file.sync();
      }
    }
  }

  @Test
  default void whatIsDeletedWhileOpenLeavesNoName() {
    fs().mkdir("directory");
    fs().mknod("directory/fifo", FIFO | 0600, 0);
    try (Descriptor file = fs().open("directory/file", RDWR | CREAT);
        Descriptor fifo = fs().open("directory/fifo", RDWR);
        Descriptor directory = fs().open("directory", RDONLY)) {
      fs().unlink("directory/file");
      fs().unlink("directory/fifo");
      fs().rmdir("directory");
      for (Descriptor deleted : List.of(file, fifo, directory)) {
        deleted.chmod(0123);
        assertThat(deleted.stat().permissions()).isEqualTo(0123);
        assertThat(deleted.stat().links()).isZero();
      }
    }
  }

  @Test
  default void hardLinksShareLocksAndPages() {
    fs().write("a", "data");
    fs().link("a", "b");
    try (Descriptor a = fs().open("a", RDWR);
        Descriptor b = fs().open("b", RDWR)) {
      a.flock(Descriptor.LOCK_EX);
      assertThat(errno(() -> b.flock(Descriptor.LOCK_EX | Descriptor.LOCK_NB))).isEqualTo("EAGAIN");
      Pointer memory = a.map(4);
      memory.putByte(0, (byte) 'D');
      assertThat(b.read(0, 4)).isEqualTo("Data");
      Posix.check(Syscalls.C.munmap(memory, 4));
    }
  }

  @Test
  default void fallocateZeroesARange() {
    fs().write("file", "abcdef");
    try (Descriptor file = fs().open("file", RDWR)) {
      file.allocate(Posix.ZERO_RANGE, 4, 4);
    }
    assertThat(fs().read("file")).isEqualTo("abcd\0\0\0\0");
  }
}
