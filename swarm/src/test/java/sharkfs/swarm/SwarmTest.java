package sharkfs.swarm;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;

class SwarmTest {
  private static final Tokenizer TOKENIZER = new Tokenizer(new byte[] {1}, false);

  private record Text(String text) implements Chunk {
    byte[] bytes() {
      return text.getBytes(UTF_8);
    }

    @Override
    public Token token() {
      return TOKENIZER.tokenOf(bytes(), Tokenizer.Audience.VOLUME);
    }

    @Override
    public int length() {
      return bytes().length;
    }
  }

  private final Queue<Text> fetched = new ConcurrentLinkedQueue<>();
  private BlockCache cache;

  @BeforeEach
  void open(@TempDir Path directory) {
    cache = new BlockCache(directory, 1 << 20, TOKENIZER);
  }

  @AfterEach
  void close() throws IOException {
    cache.close();
  }

  @Test
  void manyReadersCostOneFetchAChunk() throws Exception {
    List<Text> texts = IntStream.range(100, 400).mapToObj(i -> new Text("t" + i)).toList();
    ExecutorService readers = Executors.newFixedThreadPool(8);
    try (Swarm<Text> swarm = new Swarm<>(cache, this::serve)) {
      Callable<Void> reader =
          () -> {
            for (int i = 0; i + 3 <= texts.size(); i++) {
              assertThat(swarm.get(texts.subList(i, i + 3)).get(1))
                  .isEqualTo(texts.get(i + 1).bytes());
            }
            return null;
          };
      for (Future<Void> done : readers.invokeAll(Collections.nCopies(8, reader))) {
        done.get();
      }
      assertThat(fetched).containsExactlyInAnyOrderElementsOf(texts);
      assertThat(swarm.traffic().fromOrigin()).isEqualTo(300 * 4);
      assertThat(swarm.traffic().fromCache()).isPositive();
    } finally {
      readers.shutdown();
    }
  }

  @Test
  void aFailedPrefetchDoesNotFailAReaderOfItsGoodChunks() throws Exception {
    Text good = new Text("good");
    Text lost = new Text("lost");
    CompletableFuture<Void> started = new CompletableFuture<>();
    Thread reader = Thread.currentThread();
    AtomicBoolean reading = new AtomicBoolean();
    Origin<Text> origin =
        chunks -> {
          if (chunks.contains(lost)) {
            started.complete(null);
            while (!reading.get() || reader.getState() != Thread.State.WAITING) {
              Thread.onSpinWait();
            }
            throw new IOException("lost");
          }
          return serve(chunks);
        };
    try (Swarm<Text> swarm = new Swarm<>(cache, origin)) {
      swarm.later(() -> swarm.prefetch(List.of(good, lost)));
      started.get();
      reading.set(true);
      assertThat(swarm.get(List.of(good))).containsExactly(good.bytes());
    }
  }

  @Test
  void peekKeepsNothing() throws IOException {
    Text text = new Text("once");
    try (Swarm<Text> swarm = new Swarm<>(cache, this::serve)) {
      assertThat(swarm.peek(text)).isEqualTo(text.bytes());
      assertThat(cache.contains(text.token())).isFalse();
    }
  }

  private List<byte[]> serve(List<Text> chunks) {
    fetched.addAll(chunks);
    return chunks.stream().map(Text::bytes).toList();
  }
}
