package sharkfs.vfs.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import sharkfs.common.IoTask;
import sharkfs.common.Threads;
import sharkfs.vfs.api.Appender;

/** When a recall gets its turn, with an appender that never stops. */
class SplitAppendsTest {
  private static final long FILE = 5;
  private static final int PIECES_PER_CALL = 4;

  private final SplitAppends appends = new SplitAppends();
  private final AtomicLong finished = new AtomicLong();
  private final AtomicLong pieces = new AtomicLong();
  private final Appender watched = new Appender(1, thread -> OptionalLong.of(finished.get()), 256);
  private final Appender hidden = new Appender(0, thread -> OptionalLong.empty(), 256);

  @Test
  void recallsComeOnlyBetweenCalls() throws Exception {
    List<Long> seen = new ArrayList<>();
    FutureTask<Void> recalls = recall(200, () -> seen.add(pieces.get() % PIECES_PER_CALL));

    while (!recalls.isDone()) {
      for (int i = 0; i < PIECES_PER_CALL; i++) {
        append(watched, 300);
      }
      finished.incrementAndGet();
    }

    recalls.get();
    assertThat(seen).hasSize(200).containsOnly(0L);
  }

  @Test
  void aCallThatSeemsEndlessDoesNotHoldUpARecall() throws Exception {
    append(watched, 1 << 16);
    FutureTask<Void> recall = recall(1, () -> finished.set(-1));

    while (!recall.isDone()) {
      append(watched, 1 << 16);
    }

    recall.get();
    assertThat(finished).hasValue(-1);
  }

  @Test
  void aPauseEndsTheCallOfAThreadThatCannotBeWatched() throws IOException {
    append(hidden, 300);

    appends.between(FILE, () -> pieces.set(0));

    assertThat(pieces).hasValue(0);
  }

  @Test
  void closingTheFileEndsItsCall() throws IOException {
    append(watched, 300);
    assertThat(appends.tryBetween(FILE, () -> {})).isFalse();

    appends.closed(FILE, 1);

    assertThat(appends.tryBetween(FILE, () -> {})).isTrue();
  }

  private void append(Appender appender, int length) throws IOException {
    appends.append(
        new SplitAppends.Piece(FILE, 1, pieces.get() * length, length, false, appender),
        pieces::incrementAndGet);
  }

  private FutureTask<Void> recall(int times, IoTask action) {
    FutureTask<Void> task =
        new FutureTask<>(
            () -> {
              for (int i = 0; i < times; i++) {
                for (long before = pieces.get(); pieces.get() == before; ) {
                  Thread.onSpinWait();
                }
                appends.between(FILE, action);
              }
              return null;
            });
    Threads.start("recall", task);
    return task;
  }
}
