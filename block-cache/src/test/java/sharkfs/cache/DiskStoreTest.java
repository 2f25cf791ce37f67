package sharkfs.cache;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import sharkfs.chunker.Tokenizer;

class DiskStoreTest {
  private static final long LIMIT = 4 << 20;
  private static final Tokenizer TOKENIZER = new Tokenizer(new byte[] {1}, false);

  @TempDir Path root;

  @Test
  void aLoadThatFailedIsCompletedLater() throws IOException {
    Path directory = root.resolve("slabs");
    CacheStats whole;
    try (DiskStore store = new DiskStore(directory, LIMIT, DiskCheck.NONE)) {
      for (int i = 0; i < 50; i++) {
        store.add(List.of(chunk(i)));
      }
      whole = store.stats();
    }
    Path data = directory.resolve("000000001.data");
    Path aside = Files.move(data, directory.resolve("aside"));
    Files.createDirectory(data);

    try (DiskStore store = new DiskStore(directory, LIMIT, DiskCheck.NONE)) {
      store.checkFiles();
      assertThat(store.stats().problem()).contains("000000001.data");
      assertThat(store.find(chunk(49).token())).isNotNull();

      Files.delete(data);
      Files.move(aside, data);
      store.checkFiles();
      assertThat(store.stats()).isEqualTo(whole);
    }
  }

  private static VerifiedChunk chunk(int seed) {
    byte[] bytes = new byte[16 << 10];
    new Random(seed).nextBytes(bytes);
    return new VerifiedChunk(
        TOKENIZER.tokenOf(bytes, Tokenizer.Visibility.VOLUME), ByteBuffer.wrap(bytes));
  }
}
