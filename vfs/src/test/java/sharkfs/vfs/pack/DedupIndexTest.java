package sharkfs.vfs.pack;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import sharkfs.chunker.Token;

class DedupIndexTest {
  @TempDir Path directory;

  @Test
  void findsEveryEntryAfterGrowingAndReopening() throws IOException {
    List<ChunkRef> refs = fill(20_000);
    try (DedupIndex index = new DedupIndex(directory.resolve("index"))) {
      assertThat(refs).allMatch(ref -> ref.equals(index.find(ref.token())));
      index.remove(refs.get(5).token());
      assertThat(index.find(refs.get(5).token())).isNull();
    }
    assertThat(Files.size(directory.resolve("index"))).isLessThan(20_000 * 256);
  }

  @Test
  void damageLosesEntriesButNeverChangesOne() throws IOException {
    List<ChunkRef> refs = fill(2000);
    byte[] bytes = Files.readAllBytes(directory.resolve("index"));
    new Random(1).ints(2000, 0, bytes.length).forEach(at -> bytes[at] ^= 1);
    Files.write(directory.resolve("index"), Arrays.copyOf(bytes, bytes.length - 100));
    try (DedupIndex index = new DedupIndex(directory.resolve("index"))) {
      List<ChunkRef> found =
          refs.stream().map(ref -> index.find(ref.token())).filter(Objects::nonNull).toList();
      assertThat(found).hasSizeBetween(100, 1999).isSubsetOf(refs);
    }
  }

  private List<ChunkRef> fill(int count) throws IOException {
    Random random = new Random(count);
    List<ChunkRef> refs = new ArrayList<>();
    try (DedupIndex index = new DedupIndex(directory.resolve("index"))) {
      for (int i = 0; i < count; i++) {
        Token token = new Token(random.nextLong(), random.nextLong(), i, i);
        refs.add(new ChunkRef(token, i, new PackId(i, -i), i + 1, i + 2));
        index.add(refs.get(i));
      }
    }
    return refs;
  }
}
