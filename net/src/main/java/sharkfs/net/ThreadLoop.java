package sharkfs.net;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A loop on a thread of its own. Whoever feeds it from the network must bound what is waiting. */
public final class ThreadLoop implements Loop, AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(ThreadLoop.class);
  private static final int ANSWER_SECONDS = 10;

  private final long start = System.nanoTime();
  private final ScheduledThreadPoolExecutor thread;

  public ThreadLoop(String name) {
    thread =
        new ScheduledThreadPoolExecutor(
            1, task -> Daemons.thread(name, task), new ThreadPoolExecutor.DiscardPolicy());
    thread.setExecuteExistingDelayedTasksAfterShutdownPolicy(false);
  }

  @Override
  public long now() {
    return System.nanoTime() - start;
  }

  /** Does nothing once the loop is closed. */
  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // The task reports its own failure.
  public void after(long nanos, Runnable task) {
    thread.schedule(
        () -> {
          try {
            task.run();
          } catch (RuntimeException e) {
            LOG.error("This is a bug in Shark; please report it", e);
          }
        },
        nanos,
        TimeUnit.NANOSECONDS);
  }

  /** Runs a task on the loop and waits for its result. Not for use on the loop. */
  @CanIgnoreReturnValue
  public <T> T call(Callable<T> task) throws IOException {
    try {
      if (thread.isShutdown()) {
        throw new IOException("the node is shutting down");
      }
      return thread.submit(task).get(ANSWER_SECONDS, TimeUnit.SECONDS);
    } catch (ExecutionException | TimeoutException | InterruptedException e) {
      throw new IOException("the thread that deals with peers does not answer", e);
    }
  }

  @Override
  public void close() {
    thread.shutdown();
  }
}
