package sharkfs.cache;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;

class IndexFileTest extends CacheTestBase {
  @Test
  void aStartReadsNoListAndAReadFindsWhatOneHasLost() throws IOException {
    fill(0, 50);
    pin(7);
    CacheStats before = cache.stats();
    close();
    FileTime changed = Files.getLastModifiedTime(slab("list"));
    overwrite(slab("list"), 0, new byte[2 * ListEntry.BYTES]);
    Files.setLastModifiedTime(slab("list"), changed);
    open();

    assertThat(cache.stats()).isEqualTo(before);
    assertThat(cache.tokenOf(token(0).chunkId())).isNull();
    assertThat(cache.get(token(0))).isNull();
    assertThat(cache.stats().chunks()).isEqualTo(49);
    assertThat(cache.verify(bytes -> {}).chunks()).isEqualTo(48);
    reopen();
    assertThat(cache.stats().chunks()).isEqualTo(48);
    fill(0, 2);
    assertHas(50);
  }

  @Test
  void aTornOrDamagedIndexIsRebuilt() throws IOException {
    fill(0, 20);
    pin(7);
    CacheStats before = cache.stats();
    Random random = new Random(1);
    for (int i = 0; i < 60; i++) {
      close();
      byte[] saved = Files.readAllBytes(index());
      int at = random.nextInt(i % 2 == 0 ? 120 : saved.length);
      saved[at] ^= (byte) (1 << random.nextInt(8));
      Files.write(index(), i % 3 == 0 ? Arrays.copyOf(saved, at) : saved);
      open();
      assertThat(cache.stats()).isEqualTo(before);
      assertThat(index()).doesNotExist();
      assertHas(20);
    }
  }

  /** As after a kill, or a run of release 1. */
  @Test
  void anIndexThatIsBehindTheSlabsIsRebuilt() throws IOException {
    fill(0, 20);
    Files.setLastModifiedTime(slab("list"), FileTime.fromMillis(0));
    reopen();
    for (Change change : new Change[] {() -> pin(3), () -> fill(20, 21), () -> fill(21, 400)}) {
      byte[] old = Files.readAllBytes(index());
      change.make();
      CacheStats before = cache.stats();
      close();
      Files.write(index(), old);
      open();
      assertThat(cache.stats()).isEqualTo(before);
      reopen();
    }
    assertThat(cache.get(token(3))).isEqualTo(chunk(3));
    assertThat(cache.get(token(399))).isEqualTo(chunk(399));
  }

  @Test
  void anUnchangedIndexIsNotWrittenAgain() throws IOException {
    fill(0, 20);
    reopen();
    Files.setLastModifiedTime(index(), FileTime.fromMillis(0));
    assertHas(20);
    reopen();
    assertThat(Files.getLastModifiedTime(index()).toMillis()).isZero();
  }

  @Test
  void aFullCacheLeavesRoomForItsIndexAndAClearedOneHasNone() throws IOException {
    for (int i = 0; i < 8; i++) {
      fill(i == 0 ? 0 : 300 + i, 301 + i);
      CacheStats before = cache.stats();
      reopen();
      assertThat(index()).exists();
      assertThat(sizeOnDisk()).isLessThanOrEqualTo(LIMIT);
      assertThat(cache.stats()).isEqualTo(before);
    }
    cache.clear();
    reopen();
    assertThat(files()).isEmpty();
  }

  @Test
  void anIndexThatCanBeNeitherReadNorWrittenFailsNothing() throws IOException {
    fill(0, 20);
    Files.createDirectories(index().resolve("in the way"));
    reopen();
    assertHas(20);
    assertThat(cache.stats().problem()).isNull();
  }

  private interface Change {
    void make() throws IOException;
  }

  private void assertHas(int count) {
    for (int i = 0; i < count; i++) {
      assertThat(cache.get(token(i))).isEqualTo(chunk(i));
    }
  }

  private Path index() {
    return directory.resolve("slabs-1.index");
  }
}
