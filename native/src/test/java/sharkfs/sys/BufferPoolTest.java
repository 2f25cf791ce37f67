package sharkfs.sys;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class BufferPoolTest {
  private final BufferPool pool =
      new BufferPool(List.of(new BufferPool.Size(16, 1), new BufferPool.Size(64, 1)));

  @Test
  void whatIsBeyondItsBoundsIsOnTheHeap() {
    try (BufferPool.Lease small = pool.take(10);
        BufferPool.Lease second = pool.take(10);
        BufferPool.Lease large = pool.take(17);
        BufferPool.Lease huge = pool.take(65)) {
      assertThat(List.of(small, second, large, huge))
          .extracting(lease -> lease.bytes().isDirect() + " " + lease.bytes().remaining())
          .containsExactly("true 10", "false 10", "true 17", "false 65");
    }
  }

  @Test
  void aBufferThatIsGivenBackTwiceIsLentOnce() {
    BufferPool.Lease first = pool.take(4);
    first.bytes().putInt(7);
    first.close();
    first.close();
    assertThat(pool.take(16).bytes().getInt()).isEqualTo(7);
    assertThat(pool.take(16).bytes().getInt()).isZero();
  }

  @Test
  void aBufferThatIsDroppedIsReplaced() throws InterruptedException {
    assertThat(pool.take(1).bytes().isDirect()).isTrue();
    for (int waits = 0; !pool.take(1).bytes().isDirect(); waits++) {
      assertThat(waits).as("waits for the collector").isLessThan(500);
      System.gc();
      Thread.sleep(20);
    }
  }
}
