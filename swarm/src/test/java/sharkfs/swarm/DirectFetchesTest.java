package sharkfs.swarm;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static sharkfs.swarm.TestSwarm.eventually;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import sharkfs.common.Threads;
import sharkfs.swarm.TestSwarm.TestChunk;

/** A node that has found itself alone, and so fetches on its readers' threads. */
class DirectFetchesTest {
  private static final List<TestChunk> SEGMENT = TestChunk.run(0, 8);

  private final AtomicReference<Thread> fetchedOn = new AtomicReference<>();
  private TestSwarm swarm;
  private TestSwarm.Node node;
  private int unread = 1000;

  @BeforeEach
  void beAlone(@TempDir Path directory) throws IOException {
    swarm = new TestSwarm(directory);
    swarm.origin =
        (chunks, demand) -> {
          fetchedOn.set(Thread.currentThread());
          return swarm.serve(chunks);
        };
    node = swarm.join(0);
    eventually(this::fetchesDirectly);
    swarm.fetched.clear();
  }

  @AfterEach
  void stop() throws IOException {
    swarm.close();
  }

  @Test
  void itsChunksAreAnnouncedAndAPeerEndsIt() throws IOException {
    node.read(SEGMENT);
    assertThat(fetchedOn.get()).isSameAs(Thread.currentThread());
    swarm.join(1);
    swarm.awaitAnnounced(SEGMENT);
    assertThat(fetchesDirectly()).isFalse();
  }

  @Test
  void otherReadersAndPrefetchesLeaveItsChunkToIt() throws Exception {
    TestChunk shared = SEGMENT.get(3);
    CompletableFuture<Boolean> asked = new CompletableFuture<>();
    CompletableFuture<Boolean> answer = new CompletableFuture<>();
    swarm.origin =
        (chunks, demand) -> {
          if (asked.complete(true)) {
            answer.join();
          }
          return swarm.serve(chunks);
        };
    FutureTask<byte[]> first = startReading(shared);
    asked.join();
    FutureTask<byte[]> second = startReading(shared);
    node.swarm().prefetch(List.of(SEGMENT));
    eventually(() -> swarm.fetched.size() == SEGMENT.size() - 1);
    answer.complete(true);
    assertThat(first.get()).isEqualTo(shared.bytes());
    assertThat(second.get()).isEqualTo(shared.bytes());
    assertThat(swarm.fetched).containsExactlyInAnyOrderElementsOf(SEGMENT);
  }

  @Test
  void aFailureReachesTheReaderAndIsNotRemembered() throws IOException {
    swarm.origin =
        (chunks, demand) -> {
          throw new IOException("the origin is away");
        };
    assertThatThrownBy(() -> node.read(SEGMENT)).hasMessage("the origin is away");
    swarm.origin = (chunks, demand) -> swarm.serve(chunks);
    node.read(SEGMENT);
  }

  private boolean fetchesDirectly() throws IOException {
    node.read(List.of(TestChunk.of(unread++)));
    return fetchedOn.get().equals(Thread.currentThread());
  }

  private FutureTask<byte[]> startReading(TestChunk chunk) {
    ChunkRequest<TestChunk> part = new ChunkRequest<>(List.of(chunk), () -> SEGMENT, false);
    FutureTask<byte[]> read = new FutureTask<>(() -> node.swarm().get(List.of(part)).get(0));
    Threads.start("reader", read);
    return read;
  }
}
