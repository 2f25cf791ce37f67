package sharkfs.backends.zk;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.Op;
import org.apache.zookeeper.OpResult;
import org.apache.zookeeper.Watcher;
import org.apache.zookeeper.ZooKeeper;
import org.apache.zookeeper.data.Id;
import org.apache.zookeeper.data.Stat;
import org.jspecify.annotations.Nullable;
import sharkfs.net.RefusedException;

/** One volume's subtree in ZooKeeper. Znodes are named by their paths within it. */
public final class ZooKeeperClient implements Closeable {
  private static final long LONGEST_PAUSE_MILLIS = 100;

  /** Requests to ZooKeeper. They are retried after a lost connection, and must allow for that. */
  public interface Call<T extends @Nullable Object> {
    T run(ZooKeeper zk) throws KeeperException, InterruptedException, IOException;
  }

  /** What became of a batch. */
  public enum Outcome {
    APPLIED,
    REFUSED,
    /** It was refused when it was sent again, perhaps because the first had been applied. */
    UNSURE
  }

  /**
   * An access list that has been read.
   *
   * @param client a later one may reach another state of the volume, with the same version number
   * @param readOnly why its format lets this process change nothing that is stored, if that is so
   */
  private record Known(ZooKeeper client, AccessList accessList, @Nullable String readOnly) {}

  private final ZooKeeperEndpoint endpoint;
  private final String root;
  private final ZooKeeperSecret secret;
  private final Duration timeout;
  private final SessionKeeper sessions;
  private final EphemeralBudget ephemerals = new EphemeralBudget();
  private final AtomicReference<VolumeFormat> format = new AtomicReference<>(VolumeFormat.of(1));
  private volatile @Nullable Known known;
  private volatile boolean knownToBeDown;
  private volatile @Nullable RefusedException headRefusal;

  /** {@code timeout} bounds how long a call goes on retrying. */
  public ZooKeeperClient(
      ZooKeeperEndpoint endpoint, String volumeId, ZooKeeperSecret secret, Duration timeout)
      throws IOException {
    this.endpoint = endpoint;
    this.root = "/shark-" + volumeId;
    this.secret = secret;
    this.timeout = timeout;
    sessions = new SessionKeeper(endpoint, secret, timeout);
    sessions.onChange(() -> knownToBeDown = knownToBeDown && !sessions.isConnected());
  }

  /** The full path of one of the volume's znodes; the empty string names their parent. */
  public String path(String znode) {
    return znode.isEmpty() ? root : root + "/" + znode;
  }

  public Duration timeout() {
    return timeout;
  }

  /** Any refusal that the call does not handle itself becomes an {@link IOException}. */
  @CanIgnoreReturnValue
  public <T extends @Nullable Object> T call(Call<T> call) throws IOException {
    long deadline = System.nanoTime() + timeout.toNanos();
    KeeperException fault = null;
    try {
      for (long pauseMillis = 5; ; pauseMillis = Math.min(LONGEST_PAUSE_MILLIS, pauseMillis + 1)) {
        ZooKeeper zk = sessions.current();
        ReconnectGate gate = sessions.enter(zk);
        if (gate != null) {
          try {
            return call.run(zk);
          } catch (KeeperException e) {
            fault = requireConnectionFault(e);
          } finally {
            gate.leave();
          }
        }
        requireAdmitted();
        String noAnswer = "ZooKeeper at " + endpoint.hosts() + " does not answer";
        // In a long outage there is no point in making every caller wait.
        if (System.nanoTime() - deadline > 0
            || (!isConnected()
                && (knownToBeDown
                    || downtime().compareTo(timeout) > 0
                    || OutageWait.givesUpOn(noAnswer)))) {
          throw new UnreachableException(noAnswer, fault);
        }
        Thread.sleep(pauseMillis);
      }
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while waiting for ZooKeeper");
    }
  }

  /** Says why the head refuses this node, or with null that it does not. */
  public void setHeadRefusal(@Nullable RefusedException reason) {
    headRefusal = reason;
  }

  /** Throws if the lack of a connection is no outage: this node is refused, or has left. */
  public void requireAdmitted() throws IOException {
    sessions.current();
    RefusedException reason = headRefusal;
    if (reason != null && !isConnected()) {
      throw reason;
    }
  }

  /** Sends a batch from within a call. Returns the result of its last operation. */
  @CanIgnoreReturnValue
  public OpResult send(ZooKeeper zk, Consumer<ZnodeBatch> changes)
      throws KeeperException, InterruptedException, IOException {
    for (Known last = known; ; last = null) {
      if (last == null || !last.client().equals(zk)) {
        last = readAccessList(zk, null);
      }
      ZnodeBatch batch = new ZnodeBatch(this, last.accessList(), secret);
      changes.accept(batch);
      if (last.readOnly() != null && batch.changesStoredState()) {
        String reason = readAccessList(zk, null).readOnly();
        if (reason != null) {
          throw new IOException(reason);
        }
        continue;
      }
      try {
        List<Op> ops = batch.ops();
        ephemerals.admit(zk, ops);
        List<OpResult> results = zk.multi(ops);
        return results.get(results.size() - 1);
      } catch (KeeperException.BadVersionException e) {
        if (((OpResult.ErrorResult) e.getResults().get(0)).getErr()
            == KeeperException.Code.OK.intValue()) {
          throw e;
        }
      }
    }
  }

  /**
   * Returns false if the znodes were not as the batch expects, perhaps because of an earlier
   * attempt.
   */
  @CanIgnoreReturnValue
  public boolean attempt(Consumer<ZnodeBatch> changes) throws IOException {
    return submit(changes) == Outcome.APPLIED;
  }

  public Outcome submit(Consumer<ZnodeBatch> changes) throws IOException {
    AtomicInteger sent = new AtomicInteger();
    return call(
        zk -> {
          try {
            sent.incrementAndGet();
            send(zk, changes);
            return Outcome.APPLIED;
          } catch (KeeperException.BadVersionException
              | KeeperException.NoNodeException
              | KeeperException.NodeExistsException
              | KeeperException.NotEmptyException e) {
            return sent.get() == 1 ? Outcome.REFUSED : Outcome.UNSURE;
          }
        });
  }

  /** Reads several znodes, in order, in one round trip. Those that do not exist are empty. */
  public List<Optional<OpResult.GetDataResult>> readAll(List<String> znodes) throws IOException {
    List<Op> reads = znodes.stream().map(znode -> Op.getData(path(znode))).toList();
    return call(
        zk -> {
          List<Optional<OpResult.GetDataResult>> found = new ArrayList<>();
          for (OpResult result : zk.multi(reads)) {
            if (result instanceof OpResult.ErrorResult error
                && error.getErr() != KeeperException.Code.NONODE.intValue()) {
              throw KeeperException.create(KeeperException.Code.get(error.getErr()));
            }
            found.add(
                result instanceof OpResult.GetDataResult data
                    ? Optional.of(data)
                    : Optional.empty());
          }
          return found;
        });
  }

  /** Drops a watch that {@link #read} set, if it has not fired. */
  public void unwatch(String znode, Watcher watcher) throws IOException {
    sessions
        .current()
        .removeWatches(
            path(znode),
            watcher,
            Watcher.WatcherType.Data,
            true,
            (code, path, context) -> {},
            null);
  }

  /** Returns null if there is no such znode. */
  public byte @Nullable [] read(String znode, @Nullable Watcher watcher, @Nullable Stat stat)
      throws IOException {
    Call<Optional<byte[]>> get =
        zk -> {
          try {
            // One that was made by hand may have null for its data.
            return Optional.of(
                Objects.requireNonNullElse(
                    zk.getData(path(znode), watcher, stat), ZnodeBatch.NO_DATA));
          } catch (KeeperException.NoNodeException e) {
            return Optional.empty();
          }
        };
    return call(get).orElse(null);
  }

  /** A znode that does not exist has none. */
  public List<String> children(String znode, @Nullable Watcher watcher) throws IOException {
    return call(
        zk -> {
          try {
            return zk.getChildren(path(znode), watcher);
          } catch (KeeperException.NoNodeException e) {
            return List.of();
          }
        });
  }

  /**
   * Makes sure that later reads see all that was committed before now. It goes through the quorum,
   * since ZooKeeper's own {@code sync} can be answered by a leader that has just been deposed.
   */
  public void barrier() throws IOException {
    if (endpoint.replicated()) {
      call(zk -> zk.multi(List.of(Op.check(root, -1))));
    }
  }

  /**
   * Reads the access list. If it says that this credential is revoked, the session ends for good.
   */
  public AccessList accessList(@Nullable Watcher watcher) throws IOException {
    return call(zk -> readAccessList(zk, watcher).accessList());
  }

  /**
   * The highest format in which the volume has been seen. It is up to date before a batch is
   * applied.
   */
  public VolumeFormat format() {
    return Objects.requireNonNull(format.get());
  }

  /** From now on, nothing stored is changed while the volume is in a lower format than this. */
  public void expectFormat(VolumeFormat seen) {
    if (format.getAndUpdate(last -> seen.number() > last.number() ? seen : last).number()
        < seen.number()) {
      known = null;
    }
  }

  /** For a volume that is being made anew. */
  void forgetVolume() {
    known = null;
    format.set(VolumeFormat.of(1));
  }

  /** The listener runs on ZooKeeper's event thread whenever the connection comes or goes. */
  public void onConnectionChange(Runnable listener) {
    sessions.onChange(listener);
  }

  /** From now on, a server that is reached anew is used only if it passes. */
  public void checkConnectionsWith(ConnectionCheck check) {
    sessions.checkConnectionsWith(check);
  }

  /** Why nothing can be committed until a person has acted, as far as this process has heard. */
  public @Nullable String refusal() {
    Known last = known;
    String rejection = sessions.rejection();
    if (rejection != null || last == null) {
      return rejection;
    }
    return last.readOnly() != null ? last.readOnly() : last.accessList().frozen();
  }

  public boolean isConnected() {
    return sessions.isConnected();
  }

  /**
   * Waits for the first connection. If there is none in time, calls fail at once until there is.
   */
  public boolean awaitConnection(Duration limit) {
    for (long start = System.nanoTime();
        !isConnected() && System.nanoTime() - start < limit.toNanos(); ) {
      LockSupport.parkNanos(5_000_000);
    }
    knownToBeDown = !isConnected();
    return !knownToBeDown;
  }

  /** How long the connection has been down. */
  public Duration downtime() {
    return sessions.downtime();
  }

  /** Changes when a session has expired. */
  public long sessionId() throws IOException {
    return call(ZooKeeper::getSessionId);
  }

  @Override
  public void close() throws IOException {
    sessions.close();
  }

  Id identity() {
    return new Id(ZooKeeperSecret.SCHEME, secret.digest());
  }

  private Known readAccessList(ZooKeeper zk, @Nullable Watcher watcher)
      throws KeeperException, InterruptedException, IOException {
    Stat stat = new Stat();
    RefusedException revoked;
    int expected = format().number();
    try {
      AccessList read =
          AccessList.decode(
              Objects.requireNonNullElse(
                  zk.getData(path(AccessList.ZNODE), watcher, stat), ZnodeBatch.NO_DATA),
              stat.getVersion());
      if (read.members().stream()
          .anyMatch(m -> m.digest().equals(secret.digest()) && m.role() != Role.REVOKED)) {
        return remember(zk, read, expected);
      }
      revoked =
          new RefusedException(RefusedException.Reason.REVOKED, "this credential has been revoked");
    } catch (KeeperException.NoAuthException e) {
      revoked =
          new RefusedException(
              RefusedException.Reason.REVOKED,
              "this credential has been revoked, or the volume never issued it");
    } catch (KeeperException.NoNodeException e) {
      throw new IOException(
          "ZooKeeper has no metadata for this volume; restore its data directory", e);
    }
    sessions.end(revoked);
    throw revoked;
  }

  /** {@code expected} is from before the list was read, since another thread may see an upgrade. */
  private Known remember(ZooKeeper zk, AccessList read, int expected) throws IOException {
    VolumeFormat found = read.format();
    found.requireReadable();
    format.updateAndGet(last -> found.number() >= last.number() ? found : last);
    Known now =
        new Known(
            zk,
            read,
            found.number() >= expected
                ? found.whyReadOnly()
                : "the volume has been put back to format "
                    + found.number()
                    + "; run `shark upgrade` in the head's home, or mount it again");
    known = now;
    return now;
  }

  private KeeperException requireConnectionFault(KeeperException e) throws IOException {
    return switch (e.code()) {
      case CONNECTIONLOSS,
          SESSIONEXPIRED,
          SESSIONMOVED,
          OPERATIONTIMEOUT,
          THROTTLEDOP,
          REQUESTTIMEOUT,
          AUTHFAILED ->
          e;
      case NOAUTH ->
          throw new IOException(
              Objects.requireNonNullElse(
                  refusal(), "ZooKeeper does not let this credential do that"),
              e);
      default -> throw new IOException("ZooKeeper refused a request: " + e.getMessage(), e);
    };
  }
}
