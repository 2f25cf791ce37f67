package sharkfs.cache;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.chunker.Tokenizer;

class BlockCacheTest extends CacheTestBase {
  @Test
  void keepsEachChunkOnceAcrossRestarts() throws IOException {
    fill(0, 50);
    fill(0, 50);
    reopen();
    assertThat(cache.stats().chunks()).isEqualTo(50);
    assertThat(cache.stats().bytes()).isEqualTo(50 * CHUNK);
    assertThat(cache.get(token(7))).isEqualTo(chunk(7));
    assertThat(cache.get(token(50))).isNull();
  }

  @Test
  void evictsTheOldestAndStaysWithinItsLimit() throws IOException {
    fill(0, 1000);
    assertThat(sizeOnDisk()).isBetween(LIMIT * 9 / 10, LIMIT);
    assertThat(cache.contains(token(0))).isFalse();
    assertThat(cache.contains(token(999))).isTrue();
  }

  @Test
  void sparesAChunkThatWasReadLately() {
    fill(0, 240);
    assertThat(cache.get(token(1))).isNotNull();
    fill(240, 340);
    assertThat(cache.contains(token(1))).isTrue();
    assertThat(cache.contains(token(2))).isFalse();
  }

  @Test
  void shrinksToALowerLimit() throws IOException {
    fill(0, 240);
    cache.close();
    cache = new BlockCache(directory, 1 << 20, TOKENIZER);
    assertThat(cache.contains(token(239))).isTrue();
    assertThat(sizeOnDisk()).isLessThanOrEqualTo(1 << 20);
  }

  @Test
  void tinyChunksDoNotOverflowTheIndex() {
    for (int i = 0; i < 60_000; i++) {
      byte[] chunk = ByteBuffer.allocate(4).putInt(i).array();
      cache.put(TOKENIZER.tokenOf(chunk, Tokenizer.Visibility.VOLUME), chunk);
    }
    assertThat(cache.stats().chunks()).isBetween(10_000L, 16_384L);
  }

  @Test
  void pinsSurviveEvictionAndRestartsUntilReplaced() throws IOException {
    fill(0, 10);
    pin(3, 4);
    reopen();
    fill(10, 1000);
    assertThat(cache.get(token(3))).isEqualTo(chunk(3));
    assertThat(cache.stats().pinnedBytes()).isEqualTo(2 * CHUNK);

    pin(4);
    fill(1000, 2000);
    assertThat(cache.contains(token(3))).isFalse();
    assertThat(cache.contains(token(4))).isTrue();
  }

  @Test
  void refusesToPinMostOfTheCache() {
    fill(0, 220);
    assertThatThrownBy(() -> pin(IntStream.range(0, 220).toArray()))
        .hasMessageContaining("--cache-size");
  }

  @Test
  void verifyFindsDamageOnce() throws IOException {
    fill(0, 5);
    overwrite(directory.resolve("slabs-1/000000000.data"), CHUNK + 5, new byte[8]);
    assertThat(cache.verify(bytes -> {})).isEqualTo(new BlockCache.Verification(5, 5 * CHUNK, 1));
    reopen();
    assertThat(cache.verify(bytes -> {})).isEqualTo(new BlockCache.Verification(4, 4 * CHUNK, 0));
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3, 4, 5, 6})
  void damageBecomesAMissAndHeals(long seed) throws IOException {
    Random random = new Random(seed);
    fill(0, 100);
    for (Path file : files()) {
      int size = (int) Files.size(file);
      switch (random.nextInt(4)) {
        case 0 -> Files.delete(file);
        case 1 -> Files.write(file, Arrays.copyOf(Files.readAllBytes(file), random.nextInt(size)));
        case 2 -> overwrite(file, random.nextInt(size), Arrays.copyOf(chunk(-1), 100));
        default -> {}
      }
    }
    if (seed % 2 == 0) {
      reopen();
    }
    int misses = 0;
    for (int i = 0; i < 100; i++) {
      if (cache.get(token(i)) == null) {
        misses++;
        cache.put(token(i), chunk(i));
      }
      assertThat(cache.get(token(i))).isEqualTo(chunk(i));
    }
    assertThat(misses).isPositive();
  }

  @Test
  void aChunkWhoseSlabWasEvictedWithADamagedListCanBeCachedAgain() throws IOException {
    fill(0, 5);
    overwrite(directory.resolve("slabs-1/000000000.list"), 0, new byte[ListEntry.BYTES]);
    fill(5, 400);

    assertThat(cache.contains(token(0))).isFalse();
    assertThat(cache.contains(token(0).chunkId())).isFalse();
    fill(0, 1);
    assertThat(cache.get(token(0))).isEqualTo(chunk(0));
  }

  @Test
  void worksFromMemoryWhenTheDiskRefuses() throws IOException {
    cache.close();
    cache = new BlockCache(Files.createFile(directory.resolve("a file")), LIMIT, TOKENIZER);
    fill(0, 3);
    assertThat(cache.get(token(2))).isEqualTo(chunk(2));
    assertThat(cache.stats().problem()).contains("a file");
  }

  @Test
  void clearFreesEverything() throws IOException {
    fill(0, 50);
    assertThat(cache.get(token(1))).isNotNull();
    cache.clear();
    assertThat(cache.get(token(1))).isNull();
    assertThat(cache.stats().bytes()).isZero();
    assertThat(sizeOnDisk()).isZero();
  }

  @Test
  void whatIsLeftOfAPartlyDeletedCacheIsKept() throws IOException {
    Path slabs = directory.resolve("other");
    try (DiskStore store = new DiskStore(slabs, LIMIT, DiskCheck.NONE)) {
      IntStream.range(0, 50)
          .forEach(i -> store.add(List.of(new VerifiedChunk(token(i), ByteBuffer.wrap(chunk(i))))));
      store.checkFiles();
      assertThat(store.reloads()).isZero();

      Files.delete(slabs.resolve("000000000.data"));
      store.checkFiles();
      assertThat(store.reloads()).isOne();
      assertThat(store.find(token(0))).isNull();
      assertThat(new SlabReader(store, TOKENIZER).get(token(49))).isEqualTo(chunk(49));
      assertThat(slabs.resolve("000000000.list")).doesNotExist();
    }
  }
}
