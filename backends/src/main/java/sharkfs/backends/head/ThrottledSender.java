package sharkfs.backends.head;

import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.net.RateLimit;
import sharkfs.net.SelectorLoop;

/** Sends the head's objects within its upload limit. */
final class ThrottledSender implements Closeable {
  /** The node has timed out well before. */
  private static final int LONGEST_WAIT_SECONDS = 120;

  /** Sends a part of an object. */
  interface Slices {
    void send(int at, int length) throws IOException;
  }

  private final SelectorLoop loop = new SelectorLoop("budget");
  private final @Nullable UploadBudget budget;

  ThrottledSender(long bytesPerSecond) {
    budget =
        bytesPerSecond == RateLimit.NONE
            ? null
            : new UploadBudget(loop, bytesPerSecond, UploadBudget.Rule.RESPONSE);
  }

  void send(int bytes, OriginDemand demand, Slices slices) throws IOException {
    if (budget == null) {
      slices.send(0, bytes);
      return;
    }
    long since = loop.now();
    Semaphore turn = new Semaphore(0);
    for (int at = 0; at < bytes; at += budget.sliceBytes()) {
      int length = Math.min(budget.sliceBytes(), bytes - at);
      loop.execute(() -> requireNonNull(budget).book(demand, since, length, turn::release));
      try {
        if (!turn.tryAcquire(LONGEST_WAIT_SECONDS, TimeUnit.SECONDS)) {
          throw new IOException("the upload limit leaves no room");
        }
      } catch (InterruptedException e) {
        throw new InterruptedIOException("interrupted while waiting to send");
      }
      slices.send(at, length);
    }
  }

  @Override
  public void close() {
    loop.close();
  }
}
