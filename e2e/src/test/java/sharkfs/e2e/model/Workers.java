package sharkfs.e2e.model;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import sharkfs.e2e.posix.Posix;

/** Threads that repeat calls on mounts until they are stopped. One that hangs is reported. */
final class Workers {
  private static final int HANG_SECONDS = 90;

  private final List<FutureTask<Void>> tasks = new ArrayList<>();
  private final Map<String, String> inProgress = new ConcurrentSkipListMap<>();
  private volatile boolean stopped;

  void start(String name, Runnable step) {
    FutureTask<Void> task =
        new FutureTask<>(
            () -> {
              while (!stopped) {
                step.run();
              }
              return null;
            });
    tasks.add(task);
    Thread thread = new Thread(task, name);
    thread.setDaemon(true);
    thread.start();
  }

  /** Makes a worker's call, and returns its result or the name of its errno. */
  String call(String text, Supplier<String> call) {
    String worker = Thread.currentThread().getName();
    inProgress.put(worker, text);
    try {
      return call.get();
    } catch (Posix.Failure e) {
      return e.getMessage();
    } finally {
      inProgress.remove(worker);
    }
  }

  /** The calls that have not returned, by worker. */
  String inProgress() {
    return inProgress.toString();
  }

  void stop() throws InterruptedException {
    stopped = true;
    for (FutureTask<Void> task : tasks) {
      try {
        task.get(HANG_SECONDS, TimeUnit.SECONDS);
      } catch (TimeoutException e) {
        throw new AssertionError("These calls hang: " + inProgress(), e);
      } catch (ExecutionException e) {
        throw new AssertionError(e.getCause().getMessage(), e.getCause());
      }
    }
  }
}
