package sharkfs.vfs.recovery;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.security.SecureRandom;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.function.LongPredicate;
import org.apache.zookeeper.Watcher;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.ValueStore;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.ErrorMessages;
import sharkfs.common.IoTask;
import sharkfs.vfs.config.VolumeKeys;

/**
 * Writes recovery records, unless the backends show that another state of the volume has gone on.
 * If the owner finds that, it freezes this one. A node has one of these.
 */
public final class RecoveryLog {
  private static final int FREEZE_TRIES = 8;

  /**
   * What ZooKeeper says of the records.
   *
   * @param number the last that was given out, which may not have been written
   * @param stamp that of the volume when the last to have been written was taken
   */
  public record Status(long number, long stamp, Instant taken) {}

  /** How this state of the volume stands to the records on the backends. */
  public enum Verdict {
    /** It descends from them all. */
    CURRENT,
    /** Too few backends answer to tell. It may commit, but not record or delete. */
    UNKNOWN,
    /** The same, since no more than f have another state's record, and they may be lying. */
    DISPUTED,
    /** Another state has gone on. */
    SUPERSEDED
  }

  /**
   * What the backends have.
   *
   * @param problem null if the state is current
   * @param losses the backends that answer and lack a good copy of the last record
   * @param atRisk whether so many do that it no longer counts as written
   */
  public record Condition(
      Verdict verdict, @Nullable String problem, List<String> losses, boolean atRisk) {
    public String describeLosses() {
      return "the last recovery record is missing or damaged on " + String.join(" and ", losses);
    }
  }

  private final ZooKeeperClient zooKeeper;
  private final ValueStore values;
  private final RecoveryStore.Seal seal;
  private final long node;
  private final Clock clock;
  private final RecoveryZnodes znodes;
  private final RecoveryAudit audit;
  private final RecoveryWriter writer;
  private final StartConfirmation confirmation;
  private final SecureRandom random = new SecureRandom();

  public RecoveryLog(
      ZooKeeperClient zooKeeper, ValueStore values, VolumeKeys keys, long node, Clock clock) {
    this.zooKeeper = zooKeeper;
    this.values = values;
    seal = new RecoveryStore.Seal(keys.recoveryKey());
    this.node = node;
    this.clock = clock;
    znodes = new RecoveryZnodes(zooKeeper);
    audit = new RecoveryAudit(znodes);
    writer = new RecoveryWriter(zooKeeper, values, seal, znodes, audit, clock);
    confirmation = new StartConfirmation(znodes);
  }

  public static void format(ZooKeeperClient zooKeeper) throws IOException {
    new RecoveryZnodes(zooKeeper).format(0);
  }

  /** For a volume that is recovered from an image. It overrules nothing yet. */
  public static void format(ZooKeeperClient zooKeeper, RecoveryImage source) throws IOException {
    new RecoveryZnodes(zooKeeper).format(source.number());
  }

  public Status status() throws IOException {
    return znodes.read().status();
  }

  /** Whether the last record lacks a change. The watcher is told of the next. */
  public boolean isBehind(@Nullable Watcher watcher) throws IOException {
    return writer.stamp(watcher) != status().stamp();
  }

  /**
   * For work that deletes or changes records of values. No record is read from ZooKeeper meanwhile,
   * since it could be torn.
   */
  public synchronized void whileLocked(IoTask work) throws IOException {
    try (RecoveryLock lock = lock()) {
      work.run();
    }
  }

  /** Tells the numbers of the records that this state descends from, or has overruled. */
  public LongPredicate ownRecords() throws IOException {
    return znodes.readLatest().lineage()::covers;
  }

  /** {@link #requireNotSuperseded} for a head that is starting, and may be an old copy. */
  public Verdict checkAtStart(Duration limit) throws IOException {
    confirmation.begin();
    // A cloud's first answer is slow, and may be the only one that was not rolled back with the
    // head.
    return check(limit, limit.dividedBy(2)).verdict();
  }

  /** Throws if this state has been superseded. The backends get no longer than the limit. */
  @CanIgnoreReturnValue
  public Verdict requireNotSuperseded(Duration limit) throws IOException {
    return check(limit, Quorum.FOR_STRAGGLERS).verdict();
  }

  /** Call it just before deleting from the backends. */
  public void requireCurrent() throws IOException {
    LineageCheck.Result found = check(zooKeeper.timeout(), Quorum.FOR_STRAGGLERS);
    if (found.verdict() == Verdict.UNKNOWN) {
      throw new IOException(
          "nothing was deleted, since a listing failed, and the backends may have a later state: "
              + found.problem());
    } else if (found.verdict() != Verdict.CURRENT) {
      throw new IOException(found.problem());
    }
    confirmation.require(values.backends().table(), found);
  }

  /**
   * Changes nothing. With {@code readAll} it reads every copy of the last record, and otherwise
   * only those that are not listed as they were.
   */
  public Condition inspect(boolean readAll, Duration limit) throws IOException {
    String frozen = zooKeeper.accessList(null).frozen();
    if (frozen != null) {
      return new Condition(Verdict.SUPERSEDED, frozen, List.of(), false);
    }
    BackendTable table = values.backends().table();
    LineageCheck.Result found = checkLineage(limit, Quorum.FOR_STRAGGLERS);
    List<String> losses =
        found.divergence() != null ? List.of() : audit.findLosses(found.listings(), readAll, limit);
    if (!losses.isEmpty()) {
      writer.dropBase(); // It may be the base that is damaged.
    }
    return new Condition(
        found.verdict(),
        found.problem(),
        losses,
        storesOf(table).size() - losses.size() < table.quorum());
  }

  /** Returns once a record of all that was committed before the call is on a quorum of backends. */
  public synchronized void write() throws IOException {
    try (RecoveryLock lock = lock()) {
      LineageCheck.Result found = check(zooKeeper.timeout(), Quorum.FOR_STRAGGLERS);
      if (found.verdict() != Verdict.CURRENT) {
        throw new IOException(found.problem());
      }
      RecoveryZnodes.State state = znodes.readLatest();
      writer.write(state, state.lineage().next(random), found.listings(), lock);
    } catch (IOException e) {
      throw new IOException("cannot write the recovery record: " + ErrorMessages.describe(e), e);
    }
  }

  /**
   * Makes this the state that goes on, and writes a record that freezes every other. Only the owner
   * can. If it fails, it can be repeated. Returns whether the backends had another state's record.
   */
  @CanIgnoreReturnValue
  public synchronized boolean overrule() throws IOException {
    try (RecoveryLock lock = lock()) {
      LineageCheck.Result found = checkLineage(zooKeeper.timeout(), Quorum.FOR_STRAGGLERS);
      if (found.verdict() == Verdict.UNKNOWN) {
        throw new IOException("too few backends answer: " + found.problem());
      }
      RecoveryZnodes.State state = znodes.readLatest();
      Lineage lineage = state.lineage().overruling(found.divergentNumber());
      Status behind = new Status(lineage.last(), 0, state.status().taken());
      state = znodes.replace(state, behind, lineage);
      new AccessAdmin(zooKeeper).unfreeze();
      values.maintenance().overtakeOtherStates(clock);
      confirmation.end();
      writer.write(state, lineage.next(random), found.listings(), lock);
      return found.divergence() != null;
    }
  }

  /** For a backend that has been drained, where a record could only mislead a recovery. */
  public void removeFrom(int backend) throws IOException {
    RecoveryStore store = new RecoveryStore(values.backends().get(backend), seal);
    store.delete(store.list(), number -> true);
  }

  /** Whoever overrules changes the access list, so a verdict from before that freezes nothing. */
  private LineageCheck.Result check(Duration limit, Duration forStragglers) throws IOException {
    AccessAdmin access = new AccessAdmin(zooKeeper);
    for (int tries = 0; tries < FREEZE_TRIES; tries++) {
      AccessList accessList = zooKeeper.accessList(null);
      if (accessList.frozen() != null) {
        throw new IOException(accessList.frozen());
      }
      LineageCheck.Result found = checkLineage(limit, forStragglers);
      if (found.verdict() != Verdict.SUPERSEDED) {
        return found;
      }
      String problem = String.valueOf(found.problem());
      if (!access.isOwner()) {
        throw new IOException(problem);
      }
      access.freeze(accessList, problem);
    }
    throw new IOException("the backends have a later state, and the credentials keep changing");
  }

  private LineageCheck.Result checkLineage(Duration limit, Duration forStragglers)
      throws IOException {
    BackendTable table = values.backends().table();
    LineageCheck.Result found =
        LineageCheck.run(znodes, table, storesOf(table), limit, forStragglers);
    confirmation.note(table, found);
    return found;
  }

  private List<RecoveryStore> storesOf(BackendTable table) throws IOException {
    return RecoveryStore.allOf(table, values.backends(), seal);
  }

  private RecoveryLock lock() throws IOException {
    return new RecoveryLock(zooKeeper, node, zooKeeper.timeout().multipliedBy(2));
  }
}
