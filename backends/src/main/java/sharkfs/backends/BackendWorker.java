package sharkfs.backends;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Runs one backend's requests on threads of its own, so that a stall there stalls nobody else. */
final class BackendWorker implements AutoCloseable {
  private static final int THREADS = 16;
  private static final int QUEUE = 256;

  interface Request<T> {
    T run(Backend backend) throws IOException;
  }

  private final Backend backend;
  private final Duration timeout;
  private final ThreadPoolExecutor threads;

  BackendWorker(Backend backend, Duration timeout) {
    this.backend = backend;
    this.timeout = timeout;
    threads =
        new ThreadPoolExecutor(
            THREADS,
            THREADS,
            30,
            TimeUnit.SECONDS,
            new ArrayBlockingQueue<>(QUEUE),
            Threads.named("backend"));
    threads.allowCoreThreadTimeOut(true);
  }

  /** Starts a request, and returns what waits for its outcome. */
  <T> Outcome<T> start(Request<T> request) {
    Future<T> result;
    try {
      result = threads.submit(() -> request.run(backend));
    } catch (RejectedExecutionException e) {
      result = CompletableFuture.failedFuture(new IOException("too many requests are waiting"));
    }
    return new Outcome<>(result);
  }

  String blame(IOException fault) {
    return backend.url() + ": " + Faults.describe(fault);
  }

  @Override
  public void close() {
    threads.shutdown();
  }

  final class Outcome<T> {
    private final Future<T> result;
    private final long deadline = System.nanoTime() + timeout.toNanos();

    private Outcome(Future<T> result) {
      this.result = result;
    }

    T await() throws IOException {
      try {
        return result.get(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
      } catch (ExecutionException e) {
        throw new IOException(Faults.describe(e), e);
      } catch (TimeoutException e) {
        result.cancel(false);
        throw new IOException("no answer in " + timeout.toSeconds() + " s", e);
      } catch (InterruptedException e) {
        throw new InterruptedIOException("interrupted while waiting for a backend");
      }
    }
  }
}
