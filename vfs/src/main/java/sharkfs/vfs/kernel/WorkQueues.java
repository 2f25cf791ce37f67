package sharkfs.vfs.kernel;

import java.io.InterruptedIOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import sharkfs.common.Threads;

/**
 * Queues of work that may block, served by a pool of threads. Each queue is served in order and
 * holds up no other. An item is done once, however often it is added while it waits.
 */
final class WorkQueues<K, T> {
  private static final int MAX_THREADS = 64;
  private static final long IDLE_MILLIS = 10_000;

  private final class Queue {
    final K key;
    final Set<T> waiting = new LinkedHashSet<>();
    @Nullable T current;
    long added;
    long finished;

    Queue(K key) {
      this.key = key;
    }
  }

  private final String name;
  private final Consumer<T> worker;
  private final Map<K, Queue> queues = new HashMap<>();
  private final Deque<Queue> ready = new ArrayDeque<>();
  private final Semaphore readyCount = new Semaphore(0);
  private int threads;
  private int busy;
  private boolean stopped;

  WorkQueues(String name, Consumer<T> worker) {
    this.name = name;
    this.worker = worker;
  }

  synchronized void add(K key, T item) {
    Queue queue = queues.get(key);
    if (stopped) {
      return;
    } else if (queue == null) {
      queue = new Queue(key);
      queues.put(key, queue);
      ready.add(queue);
      readyCount.release();
    }
    queue.added += queue.waiting.add(item) ? 1 : 0;
    if (threads < Math.min(MAX_THREADS, busy + ready.size())) {
      Threads.startSmallStack(name, this::run);
      threads++;
    }
  }

  synchronized boolean isPending(K key, T item) {
    Queue queue = queues.get(key);
    return queue != null && (item.equals(queue.current) || queue.waiting.contains(item));
  }

  /** Of what has been added to one queue so far. */
  synchronized Completion completionOf(K key) {
    Queue queue = queues.get(key);
    if (queue == null) {
      return Completion.DONE;
    }
    long needed = queue.added;
    return nanos -> await(queue, needed, nanos);
  }

  /** Of all that has been added so far. */
  synchronized Completion completion() {
    return Completion.ofAll(queues.keySet().stream().map(this::completionOf).toList());
  }

  synchronized void stop() {
    stopped = true;
    ready.clear();
    readyCount.release(threads);
    notifyAll();
  }

  private synchronized boolean await(Queue queue, long needed, long nanos)
      throws InterruptedIOException {
    long deadline = System.nanoTime() + nanos;
    try {
      while (queue.finished < needed && !stopped && deadline - System.nanoTime() > 0) {
        TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while the kernel dropped its caches");
    }
    return queue.finished >= needed || stopped;
  }

  private void run() {
    for (Queue queue = nextQueue(); queue != null; queue = nextQueue()) {
      for (T item = nextItem(queue); item != null; item = nextItem(queue)) {
        worker.accept(item);
      }
    }
  }

  /** Returns null when the thread is to end. */
  private @Nullable Queue nextQueue() {
    while (true) {
      boolean woken;
      try {
        woken = readyCount.tryAcquire(IDLE_MILLIS, TimeUnit.MILLISECONDS);
      } catch (InterruptedException e) {
        woken = false;
      }
      synchronized (this) {
        if (woken && !ready.isEmpty()) {
          busy++;
          return ready.remove();
        } else if (ready.isEmpty()) {
          threads--;
          return null;
        }
      }
    }
  }

  private synchronized @Nullable T nextItem(Queue queue) {
    queue.finished += queue.current == null ? 0 : 1;
    queue.current = null;
    notifyAll();
    if (queue.waiting.isEmpty() || stopped) {
      queues.remove(queue.key);
      busy--;
    } else {
      queue.current = queue.waiting.iterator().next();
      queue.waiting.remove(queue.current);
    }
    return queue.current;
  }
}
