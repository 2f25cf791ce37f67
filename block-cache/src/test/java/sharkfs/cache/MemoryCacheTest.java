package sharkfs.cache;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;

class MemoryCacheTest {
  private static final int LIMIT = 1 << 20;

  @ParameterizedTest
  @ValueSource(ints = {10, 5000, Rabin.MAX_CHUNK})
  void aChunkIsRightOrGoneWhenBuffersAreReused(int longest) {
    Random random = new Random(longest);
    MemoryCache memory = new MemoryCache(LIMIT);
    List<VerifiedChunk> all = new ArrayList<>();
    for (long put = 0; put < 4 * LIMIT; put += 160 + all.get(all.size() - 1).length()) {
      byte[] bytes = new byte[longest - random.nextInt(longest + 1) * random.nextInt(2)];
      random.nextBytes(bytes);
      all.add(new VerifiedChunk(new Token(all.size(), 1, 2, 3), ByteBuffer.wrap(bytes)));
      for (int at : new int[] {random.nextInt(all.size()), all.size() - 1}) {
        memory.put(all.get(at).token(), all.get(at).bytes());
        assertThat(memory.read(all.get(at).token())).isEqualTo(all.get(at).bytes().array());
      }
    }
    long kept = 0;
    for (VerifiedChunk chunk : all) {
      byte[] found = memory.read(chunk.token());
      if (found != null) {
        assertThat(found).isEqualTo(chunk.bytes().array());
        assertThat(memory.tokenOf(chunk.token().chunkId())).isEqualTo(chunk.token());
        kept += 160 + found.length;
      }
    }
    assertThat(kept).isBetween(LIMIT / 3L, (long) LIMIT);
  }
}
