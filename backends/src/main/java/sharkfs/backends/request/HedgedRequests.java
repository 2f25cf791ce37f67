package sharkfs.backends.request;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.NoSuchObjectException;
import sharkfs.common.ErrorMessages;
import sharkfs.common.OutageException;

/**
 * Requests to several backends, followed by the one thread that started them.
 *
 * @param <L> what that thread knows each request by
 * @param <T> what a request returns. It is closed, if it can be, when the request has been
 *     abandoned
 */
public final class HedgedRequests<L, T> implements AutoCloseable {
  /** A timer that does not go off, and that can be multiplied without overflow. */
  public static final long NEVER = Long.MAX_VALUE >> 8;

  private final Operation operation;
  private final int bytes;
  private final Consumer<L> whenWasted;

  /** Those whose outcome has been neither returned nor abandoned. */
  private final List<Request> requests = new ArrayList<>();

  /** {@code whenWasted} is told, on any thread, of requests that succeed after being abandoned. */
  public HedgedRequests(Operation operation, int bytes, Consumer<L> whenWasted) {
    this.operation = operation;
    this.bytes = bytes;
    this.whenWasted = whenWasted;
  }

  /** Runs one request to its end. */
  @CanIgnoreReturnValue
  static <T> T runOne(
      BackendClient client,
      Operation operation,
      int bytes,
      BackendClient.Job<T> job,
      Runnable whenSlow)
      throws IOException {
    try (HedgedRequests<BackendClient, T> requests =
        new HedgedRequests<>(operation, bytes, wasted -> {})) {
      requests.start(client, client, client.timer(operation, bytes), job);
      while (true) {
        HedgedRequests<BackendClient, T>.Request ended = requests.next();
        if (ended != null) {
          return ended.result();
        }
        whenSlow.run();
      }
    }
  }

  public synchronized void start(
      L label, BackendClient client, long timer, BackendClient.Job<T> job) {
    Request request = new Request(label, client, timer, job);
    requests.add(request);
    try {
      client.threads.execute(request);
    } catch (RejectedExecutionException e) {
      request.fault = new OutageException("too many requests are waiting");
      request.ended = true;
    }
  }

  /** Runs a request on this thread, which is quicker, but leaves it to the job to end in time. */
  public void runHere(L label, BackendClient client, BackendClient.Job<T> job) {
    Request request = new Request(label, client, NEVER, job);
    synchronized (this) {
      requests.add(request);
    }
    request.run();
  }

  public synchronized boolean isEmpty() {
    return requests.isEmpty();
  }

  /** How many of these requests can still be counted on. */
  public synchronized long timely(Predicate<L> which) {
    return requests.stream()
        .filter(request -> !request.discounted && which.test(request.label))
        .count();
  }

  /** Stops counting on these requests, though they go on. */
  public synchronized void markLate(Predicate<L> which) {
    requests.stream()
        .filter(request -> !request.ended && which.test(request.label))
        .forEach(request -> request.discounted = true);
  }

  /** Waits for a request to end or time out. Returns null if one has become late instead. */
  public synchronized @Nullable Request next() throws InterruptedIOException {
    while (true) {
      long now = System.nanoTime();
      long wait = NEVER;
      for (Request request : requests) {
        if (request.ended || now - request.started >= request.limit.toNanos()) {
          requests.remove(request);
          if (!request.ended) {
            request.timeOut();
          }
          return request;
        }
      }
      for (Request request : requests) {
        long age = now - request.started;
        if (!request.late && age >= request.timer) {
          request.late = true;
          request.discounted = true;
          request.client.overdue.incrementAndGet();
          return null;
        }
        wait =
            Math.min(
                wait,
                Math.min(request.limit.toNanos(), request.late ? NEVER : request.timer) - age);
      }
      try {
        TimeUnit.NANOSECONDS.timedWait(this, wait);
      } catch (InterruptedException e) {
        throw new InterruptedIOException("interrupted while waiting for a backend");
      }
    }
  }

  /** Abandons these requests, and returns them. One that has begun runs on, to be timed. */
  @CanIgnoreReturnValue
  public synchronized List<L> abandon(Predicate<L> which) {
    List<Request> given = requests.stream().filter(request -> which.test(request.label)).toList();
    requests.removeAll(given);
    given.forEach(Request::abandon);
    return given.stream().map(request -> request.label).toList();
  }

  @Override
  public void close() {
    abandon(label -> true);
  }

  /** One request. The enclosing object's lock guards its state. */
  public final class Request implements Runnable {
    public final L label;
    public final BackendClient client;
    private final BackendClient.Job<T> job;
    private final long started = System.nanoTime();
    private final Duration limit;
    private long timer;
    private boolean late;
    private boolean discounted;
    private boolean ended;
    private boolean abandoned;
    private @Nullable T result;
    private @Nullable IOException fault;

    private Request(L label, BackendClient client, long timer, BackendClient.Job<T> job) {
      this.label = label;
      this.client = client;
      this.timer = timer;
      this.job = job;
      limit = Backend.timeLimit(client.timeout, bytes);
    }

    /** For one that {@link #next} has returned. */
    @CanIgnoreReturnValue
    public T result() throws IOException {
      if (fault != null) {
        throw fault;
      }
      return requireNonNull(result);
    }

    @Override
    public void run() {
      T value = null;
      IOException failure = null;
      try {
        value = job.run(this::markSlow);
        long now = System.nanoTime();
        if (operation != Operation.OTHER) {
          client.latencies(operation).observe(bytes, now - started, isLate(), now);
        }
      } catch (NoSuchObjectException e) {
        failure = e; // Not the backend's fault, if the object has been swept.
      } catch (IOException | RuntimeException e) {
        failure =
            e instanceof IOException known ? known : new IOException(ErrorMessages.describe(e), e);
        client.penalize(operation, failure);
      }
      synchronized (HedgedRequests.this) {
        if (!abandoned) {
          result = value;
          fault = failure;
        } else if (value != null) {
          waste(value);
        }
        end();
      }
    }

    private boolean isLate() {
      synchronized (HedgedRequests.this) {
        return late;
      }
    }

    private void markSlow() {
      synchronized (HedgedRequests.this) {
        timer = 0;
        HedgedRequests.this.notifyAll();
      }
    }

    private void timeOut() {
      abandon();
      fault = new OutageException("no answer in " + limit.toSeconds() + " s");
      client.penalize(operation, fault);
    }

    private void abandon() {
      abandoned = true;
      if (ended && result != null) {
        waste(result);
      } else if (!ended && client.threads.remove(this)) {
        end();
      }
    }

    private void waste(T value) {
      whenWasted.accept(label);
      try (Closeable held = value instanceof Closeable closeable ? closeable : null) {
        result = null;
      } catch (IOException e) {
        // Nobody wants it.
      }
    }

    private void end() {
      ended = true;
      client.overdue.addAndGet(late ? -1 : 0);
      HedgedRequests.this.notifyAll();
    }
  }
}
