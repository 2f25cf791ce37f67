package sharkfs.vfs.cluster;

import static sharkfs.backends.zk.ZnodeBatch.NO_DATA;

import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.apache.zookeeper.CreateMode;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.Threads;
import sharkfs.vfs.callback.Callback;

/** Shows other nodes that this one is alive, and answers their recalls and callbacks. */
public final class Presence {
  private static final Logger LOG = LoggerFactory.getLogger(Presence.class);
  private static final int THREADS = 8;
  private static final int CALLBACK_THREADS = 128;
  private static final long DEFER_MILLIS = 2;
  private static final long RETRY_MILLIS = 500;

  /** What the node does about its leases. */
  public interface Holder {
    /** Returns false to be asked again in a moment. */
    boolean answer(LeaseRecall recall) throws IOException;

    void answer(Callback callback) throws IOException;

    /** Other nodes have been free to take this one's leases and locks. */
    void sessionLost();
  }

  private final ZooKeeperClient zooKeeper;
  private final long self;
  private final Holder holder;
  private final WakeSignal signal = new WakeSignal();
  private final ScheduledExecutorService workers =
      Executors.newScheduledThreadPool(THREADS, Threads.named("recall"));

  /**
   * For callbacks and delegations. They are apart, since the answer to the recall of a file may be
   * waiting for other nodes' answers to those.
   */
  private final ExecutorService callbackWorkers =
      new ThreadPoolExecutor(
          0,
          CALLBACK_THREADS,
          10,
          TimeUnit.SECONDS,
          new SynchronousQueue<>(),
          Threads.named("callback"));

  private final Mailbox mailbox;

  private long session;

  public Presence(ZooKeeperClient zooKeeper, long self, Holder holder) {
    this.zooKeeper = zooKeeper;
    this.self = self;
    this.holder = holder;
    mailbox = new Mailbox(zooKeeper, self, this::dispatch);
  }

  /** For an id that is no longer used here. Returns false if a node is present under it. */
  static boolean clearIfGone(ZooKeeperClient zooKeeper, long node) throws IOException {
    zooKeeper.barrier();
    if (zooKeeper.read(LeaseRecalls.presenceOf(node), null, null) != null) {
      return false;
    }
    // Creating the presence makes sure that there is none, and that no mailbox in use is deleted.
    zooKeeper.attempt(
        batch ->
            batch
                .create(LeaseRecalls.presenceOf(node), NO_DATA)
                .delete(LeaseRecalls.presenceOf(node))
                .delete(LeaseRecalls.mailboxOf(node)));
    return true;
  }

  public void start() throws IOException {
    confirm();
    zooKeeper.onConnectionChange(signal::raise);
    signal.raise();
    Threads.start("mailbox", this::run);
  }

  /** Makes sure that the node is present in its current session, as it must be to take a lease. */
  synchronized void confirm() throws IOException {
    long current = zooKeeper.sessionId();
    if (current == session) {
      return;
    }
    if (session != 0) {
      LOG.warn("This node's ZooKeeper session expired; its locks are lost");
      holder.sessionLost();
      session = 0;
    }
    String znode = LeaseRecalls.presenceOf(self);
    createMailbox();
    // A daemon that was killed leaves its znode for a while. Replacing it leaves no gap.
    for (boolean present = false; !present; ) {
      present =
          zooKeeper.attempt(batch -> batch.create(znode, NO_DATA, CreateMode.EPHEMERAL))
              || zooKeeper.attempt(
                  batch -> batch.delete(znode).create(znode, NO_DATA, CreateMode.EPHEMERAL));
    }
    createMailbox(); // Again, in case a copy of this node has just cleared it away.
    session = current;
  }

  private void createMailbox() throws IOException {
    zooKeeper.attempt(batch -> batch.create(LeaseRecalls.mailboxOf(self), NO_DATA));
  }

  public void stop() {
    signal.stop();
    workers.shutdown();
    callbackWorkers.shutdown();
  }

  private void run() {
    for (Duration wait = WakeSignal.FOREVER; signal.await(wait); ) {
      try {
        confirm();
        mailbox.catchUp();
        wait = WakeSignal.FOREVER;
      } catch (IOException e) {
        wait = Duration.ofMillis(RETRY_MILLIS);
      }
    }
  }

  private void dispatch(String name) {
    Optional<Callback> callback = Callback.ofName(name);
    try {
      if (callback.isPresent()) {
        callbackWorkers.execute(() -> answer(name, callback.get()));
      } else if (LeaseRecall.ofName(name).filter(LeaseRecall::isOfDelegation).isPresent()) {
        callbackWorkers.execute(() -> answer(name));
      } else {
        later(0, () -> answer(name));
      }
    } catch (RejectedExecutionException busy) {
      later(DEFER_MILLIS, () -> dispatch(name));
    }
  }

  private void answer(String name, Callback callback) {
    try {
      if (mailbox.has(name)) {
        holder.answer(callback);
        mailbox.acknowledge(name);
      }
    } catch (IOException | RuntimeException e) {
      LOG.debug("Cannot answer a callback yet", e);
      later(RETRY_MILLIS, () -> dispatch(name));
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The task deals with its own failures.
  private void later(long millis, Runnable task) {
    try {
      workers.schedule(task, millis, TimeUnit.MILLISECONDS);
    } catch (RejectedExecutionException stopped) {
      // The end of the session is the answer.
    }
  }

  private void answer(String name) {
    if (!mailbox.has(name)) {
      return;
    }
    try {
      Optional<LeaseRecall> recall = LeaseRecall.ofName(name);
      if (recall.isEmpty() || holder.answer(recall.get())) {
        mailbox.acknowledge(name);
      } else {
        later(DEFER_MILLIS, () -> answer(name));
      }
    } catch (IOException | RuntimeException e) {
      LOG.debug("Cannot answer a recall yet", e);
      later(RETRY_MILLIS, () -> dispatch(name));
    }
  }
}
