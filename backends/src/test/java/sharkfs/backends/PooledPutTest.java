package sharkfs.backends;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.UUID;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.backends.erasure.Redundancy;

/** When a value's buffer may be used for other bytes. Only directories get it unencrypted. */
class PooledPutTest extends ZooKeeperTestBase {
  private static final byte[] VALUE = TestStore.random(0, 100_001);

  @ParameterizedTest
  @ValueSource(ints = {1, 2})
  void itIsFreeOnceEveryBackendHasItsShard(int dataShards) throws IOException {
    AtomicBoolean free = new AtomicBoolean();
    try (TestStore fixture = directories(dataShards)) {
      ValueStore store = fixture.client(TestStore.NEVER_HEDGING);
      ByteBuffer buffer = ByteBuffer.allocateDirect(VALUE.length).put(0, VALUE);
      store.putPooled("key", buffer, () -> free.set(true));
      assertThat(free).isTrue();
      buffer.put(0, new byte[VALUE.length]);
      TestStore.assertRange(store, "key", VALUE, 0, VALUE.length);
    }
  }

  @Test
  void itIsNotFreeWhileAnOvertakenUploadRuns() throws IOException {
    AtomicBoolean free = new AtomicBoolean();
    Semaphore gate = new Semaphore(0);
    AtomicBoolean first = new AtomicBoolean(true);
    try (TestStore fixture = directories(1)) {
      for (MemoryBackend backend : fixture.backends) {
        backend.beforePut = name -> gate.acquireUninterruptibly(first.getAndSet(false) ? 1 : 0);
      }
      fixture
          .client(TestStore.RANDOM_ORDER)
          .putPooled("key", ByteBuffer.wrap(VALUE), () -> free.set(true));
      assertThat(free).isFalse();
    } finally {
      gate.release();
    }
  }

  private TestStore directories(int dataShards) throws IOException {
    return new TestStore(
        zookeeper.endpoint(),
        UUID.randomUUID().toString(),
        new Redundancy(1, dataShards),
        Stream.of("a", "b", "c", "d").map(name -> new MemoryBackend("file:/" + name)).toList());
  }
}
