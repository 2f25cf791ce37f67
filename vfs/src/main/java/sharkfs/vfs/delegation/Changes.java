package sharkfs.vfs.delegation;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.time.Instant;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.callback.Callbacks;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.config.CurrentFormat;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.journal.DeferralPolicy;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.InodeStore;
import sharkfs.vfs.spool.AttributePatch;
import sharkfs.vfs.spool.SpoolRecord;

/** Makes changes of names and attributes: a lone one by a commit, and one of a burst deferred. */
public final class Changes {
  private static final Logger LOG = LoggerFactory.getLogger(Changes.class);
  private static final int MAX_RECORD_BYTES = 16 << 10;

  /** A body that has been run more often asks for no delegation, which could make it fail again. */
  private static final int REQUESTING_RUNS = 3;

  /** Works out the change to make to a state. It may be asked more than once. */
  public interface Plan {
    /** Null is for none. */
    @Nullable Change of(CatalogReader catalog, Instant now) throws IOException;
  }

  private final Journal journal;
  private final InodeStore inodes;
  private final Leases leases;
  private final Callbacks callbacks;
  private final NodeSettings settings;
  private final CurrentFormat format;
  private final OwnDelegations delegations;
  private final ChangeLog log;
  private final BatchCommitter batches;
  private final BurstDetector bursts;

  public Changes(
      Coherence coherence,
      InodeStore inodes,
      CurrentFormat format,
      OwnDelegations delegations,
      ChangeLog log,
      BatchCommitter batches) {
    journal = coherence.journal();
    this.inodes = inodes;
    leases = coherence.leases();
    callbacks = coherence.callbacks();
    settings = coherence.settings();
    this.format = format;
    this.delegations = delegations;
    this.log = log;
    this.batches = batches;
    bursts = new BurstDetector(settings.tuning().bursts().length(), System::nanoTime);
  }

  /** Returns false if the plan had nothing to do. If it throws, nothing changed. */
  @CanIgnoreReturnValue
  public boolean make(Plan plan) throws IOException {
    boolean inBurst =
        bursts.begin() && !settings.dirsync() && format.isAtLeast(2) && batches.isKeepingUp();
    try {
      return (inBurst && defer(plan)) || commit(plan, inBurst);
    } finally {
      bursts.end();
    }
  }

  /** For a change to one inode's own rows. The inode may have been deleted, and still be in use. */
  @CanIgnoreReturnValue
  public boolean makeTo(long inode, Plan plan) throws IOException {
    return inodes.update(inode, transaction -> apply(plan, transaction) != null, () -> make(plan));
  }

  /**
   * A file's owner and permissions, if they may be deferred. They go with its first write, which a
   * power cut could otherwise leave without them.
   */
  public AttributePatch deferredRights(long number) throws IOException {
    if (journal.deferrals().bytes() == 0) {
      return AttributePatch.NONE;
    }
    Inode now = inodes.load(number);
    Inode then = Inode.find(journal.committed(), number);
    return then != null && then.mode == now.mode && then.uid == now.uid && then.gid == now.gid
        ? AttributePatch.NONE
        : new AttributePatch(now.mode & Mode.PERMISSIONS, now.uid, now.gid, null, null, null);
  }

  private boolean commit(Plan plan, boolean inBurst) throws IOException {
    AtomicInteger runs = new AtomicInteger();
    return journal.commit(
        transaction -> {
          Planned planned;
          try {
            planned = apply(plan, transaction);
          } catch (FsException refusal) {
            if (callbacks.guard.isEnabled()) {
              callbacks.delegations.requireNoneUsed(transaction);
            }
            throw refusal;
          }
          if (inBurst && runs.incrementAndGet() <= REQUESTING_RUNS) {
            delegations.request(transaction);
          }
          return planned != null;
        });
  }

  private boolean defer(Plan plan) throws IOException {
    if (!log.hasRoom() || (!isAlone() && !delegations.areUsable())) {
      return false;
    }
    Attempt attempt = new Attempt(plan);
    try {
      boolean deferred = journal.deferrals().defer(attempt, attempt);
      if (deferred) {
        batches.wake();
      }
      return deferred;
    } catch (FsException refusal) {
      return false; // The view may be out of date.
    } catch (IOException e) {
      if (!attempt.isLogging) {
        throw e;
      }
      LOG.debug("A change is committed, since it cannot be spooled", e);
      return false;
    }
  }

  private record Planned(Change change, Instant time) {}

  private @Nullable Planned apply(Plan plan, Transaction transaction) throws IOException {
    Instant now = settings.clock().instant();
    Change change = plan.of(transaction, now);
    if (change == null) {
      return null;
    }
    change.apply(
        new Change.Scene(
            transaction, now, leases.own(), file -> leases.staysAsOrphan(transaction, file)));
    return new Planned(change, now);
  }

  private boolean isAlone() {
    return settings.sharing() == SharingMode.ALONE;
  }

  /** A try at deferring a change. */
  private final class Attempt implements Transaction.Body<Boolean>, DeferralPolicy {
    private final Plan plan;
    private @Nullable Planned planned;
    private SpoolRecord.@Nullable Deferred record;
    private boolean isLogging;

    Attempt(Plan plan) {
      this.plan = plan;
    }

    @Override
    public Boolean run(Transaction transaction) throws IOException {
      planned = apply(plan, transaction);
      return planned != null;
    }

    @Override
    public @Nullable Set<Long> admit(Transaction transaction) throws IOException {
      if (planned == null
          || journal.deferrals().bytes() + transaction.bytes()
              > settings.tuning().bursts().batchBytes()
          || !editsOnlyInodes(transaction)) {
        return null;
      }
      byte[] change = ChangeCodec.encode(planned.change());
      if (change.length > MAX_RECORD_BYTES) {
        return null;
      }
      Set<Long> groups =
          isAlone() ? Set.copyOf(transaction.groupsOfBody()) : delegations.admit(transaction);
      if (groups != null) {
        record = log.next(transaction, planned.time(), change);
      }
      return groups;
    }

    @Override
    public void log() throws IOException {
      isLogging = true;
      log.append(requireNonNull(record));
    }

    private static boolean editsOnlyInodes(Transaction transaction) {
      for (Edit edit : transaction.editsOfBody()) {
        if (!CatalogKeys.isOfInode(edit.key())) {
          return false;
        }
      }
      return true;
    }
  }
}
