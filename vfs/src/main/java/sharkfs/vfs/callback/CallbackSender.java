package sharkfs.vfs.callback;

import static java.util.Objects.requireNonNull;
import static sharkfs.backends.zk.ZnodeBatch.NO_DATA;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.function.LongPredicate;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.WatchedEvent;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.ZooKeeper;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.AsyncReplies;
import sharkfs.backends.zk.OutageWait;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.journal.Journal;

/** Calls the interested nodes back, and waits until each has answered or lost its interest. */
public final class CallbackSender {
  private static final Logger LOG = LoggerFactory.getLogger(CallbackSender.class);

  /** Each is an ephemeral znode of this session. */
  private static final int NODES_AT_ONCE = 256;

  private static final Duration LIVENESS_CHECK = Duration.ofMillis(250);
  private static final Duration DEADLOCK_CHECK = Duration.ofMillis(2);

  /** What the nodes with an interest in any of the scopes must drop. */
  record Need(Callback.Target target, List<Long> scopes) {}

  private final ZooKeeperClient zooKeeper;
  private final Journal journal;
  private final InterestZnodes interests;
  private final long self;
  private final AtomicLong sent = new AtomicLong();
  private final AtomicLong unanswered = new AtomicLong();

  CallbackSender(ZooKeeperClient zooKeeper, Journal journal, InterestZnodes interests, long self) {
    this.journal = journal;
    this.zooKeeper = zooKeeper;
    this.interests = interests;
    this.self = self;
  }

  /** How many callbacks have been made. */
  public long sent() {
    return sent.get();
  }

  /** How many of them ended because their node had lost its leases. */
  public long unanswered() {
    return unanswered.get();
  }

  /** Returns false if {@code givesUp} said so before all had answered. */
  @CanIgnoreReturnValue
  boolean callBack(List<Need> needs, @Nullable BooleanSupplier givesUp) throws IOException {
    for (int from = 0; from < needs.size(); from += Callback.MAX_TARGETS) {
      InterestZnodes.Table table = interests.read();
      Map<Long, List<Callback.Target>> byNode = new HashMap<>();
      for (Need need : needs.subList(from, Math.min(needs.size(), from + Callback.MAX_TARGETS))) {
        for (long node : table.interestedIn(need.scopes())) {
          byNode.computeIfAbsent(node, key -> new ArrayList<>()).add(need.target());
        }
      }
      for (Iterator<Long> nodes = byNode.keySet().iterator(); nodes.hasNext(); ) {
        Round round = new Round();
        while (nodes.hasNext() && round.pending.size() < NODES_AT_ONCE) {
          long node = nodes.next();
          round.pending.put(znodeFor(node, requireNonNull(byNode.get(node))), node);
        }
        sent.addAndGet(round.pending.size());
        if (!round.run(givesUp)) {
          return false;
        }
      }
    }
    return true;
  }

  private String znodeFor(long node, List<Callback.Target> targets) {
    return Callback.mailboxOf(node) + "/" + new Callback(self, journal.place(), targets).toName();
  }

  /** A node that is alive gives its interest up before this, and the session of any other ends. */
  private long patienceNanos() {
    return zooKeeper.timeout().toNanos() * 6 / 10;
  }

  private void evict(long node) throws IOException {
    LOG.warn("Node {} does not answer callbacks; going on without it", Long.toHexString(node));
    String notice = znodeFor(node, List.of(new Callback.Target(0, Callback.EVICTED)));
    // A node without a mailbox has gone, and needs no notice.
    if (!interests.withdraw(node, batch -> batch.create(notice, NO_DATA))) {
      interests.withdraw(node);
    }
  }

  /** The callbacks that are out at one time. */
  private final class Round implements Watcher {
    /** The node for each znode. */
    final Map<String, Long> pending = new ConcurrentHashMap<>();

    private final WakeSignal changed = new WakeSignal();
    private long postedIn;

    @Override
    public void process(WatchedEvent event) {
      if (event.getType() == Watcher.Event.EventType.NodeDeleted) {
        pending.remove(event.getPath().substring(zooKeeper.path("").length() + 1));
        if (pending.isEmpty()) {
          changed.raise();
        }
      }
    }

    boolean run(@Nullable BooleanSupplier givesUp) throws IOException {
      try {
        // Time in which ZooKeeper is out of reach does not count against the other nodes.
        for (long waited = 0; ; waited += LIVENESS_CHECK.toNanos()) {
          postAndWatch();
          long until = System.nanoTime() + LIVENESS_CHECK.toNanos();
          while (!pending.isEmpty() && until - System.nanoTime() > 0) {
            if (givesUp != null && givesUp.getAsBoolean()) {
              return false;
            }
            changed.await(givesUp == null ? LIVENESS_CHECK : DEADLOCK_CHECK);
          }
          if (pending.isEmpty()) {
            return true;
          } else if (OutageWait.isCancelled()) {
            throw Errno.EINTR.exception();
          }
          for (long node :
              waited > patienceNanos() ? Set.copyOf(pending.values()) : Set.<Long>of()) {
            evict(node);
          }
          Set<Long> present = interests.read().interestedIn(List.of(Scopes.ANY));
          unanswered.addAndGet(cancel(node -> !present.contains(node)));
        }
      } finally {
        if (zooKeeper.isConnected()) {
          cancel(node -> true);
        }
      }
    }

    /** The znodes also vanish with this node's session, which must not pass for an answer. */
    private void postAndWatch() throws IOException {
      List<String> znodes = List.copyOf(pending.keySet());
      long session = zooKeeper.sessionId();
      if (session != postedIn && !create(znodes)) {
        for (String znode : znodes) {
          create(List.of(znode));
        }
      }
      postedIn = session;
      List<Boolean> there =
          zooKeeper.call(
              zk -> AsyncReplies.all(znodes.stream().map(znode -> watch(zk, znode)).toList()));
      for (int i = 0; i < znodes.size(); i++) {
        if (!there.get(i) && zooKeeper.sessionId() == session) {
          pending.remove(znodes.get(i));
        }
      }
    }

    @CanIgnoreReturnValue
    private boolean create(List<String> znodes) throws IOException {
      return zooKeeper.attempt(
          batch -> znodes.forEach(znode -> batch.create(znode, NO_DATA, CreateMode.EPHEMERAL)));
    }

    private CompletableFuture<Boolean> watch(ZooKeeper zk, String znode) {
      CompletableFuture<Boolean> reply = new CompletableFuture<>();
      zk.getData(
          zooKeeper.path(znode),
          this,
          (code, path, context, data, stat) -> {
            boolean gone = code == KeeperException.Code.NONODE.intValue();
            AsyncReplies.complete(reply, gone ? 0 : code, !gone);
          },
          null);
      return reply;
    }

    @CanIgnoreReturnValue
    private int cancel(LongPredicate nodes) throws IOException {
      int cancelled = 0;
      for (Map.Entry<String, Long> callback : Map.copyOf(pending).entrySet()) {
        if (nodes.test(callback.getValue())) {
          pending.remove(callback.getKey());
          zooKeeper.attempt(batch -> batch.delete(callback.getKey()));
          cancelled++;
        }
      }
      return cancelled;
    }
  }
}
