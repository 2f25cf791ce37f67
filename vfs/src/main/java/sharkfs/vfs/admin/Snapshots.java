package sharkfs.vfs.admin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.PageLoader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.gc.Progress;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.snapshot.MaintenancePolicy;
import sharkfs.vfs.snapshot.Snapshot;
import sharkfs.vfs.write.WriteGate;

/** Makes, removes and restores snapshots. */
public final class Snapshots {
  private static final DateTimeFormatter STAMP =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HHmmss'Z'", Locale.ROOT).withZone(ZoneOffset.UTC);
  private static final int REMOVED_AT_ONCE = 500;

  /** What must be committed and seen before a snapshot is taken, restored or compared. */
  public interface Sync {
    /** Commits this node's writes. */
    void commitPending() throws IOException;

    /** Has other nodes commit the changes of names that they have deferred. */
    void recallDelegations() throws IOException;

    /** Commits this node's writes, and brings it and its kernel up to date with earlier commits. */
    void sync() throws IOException;

    /** Returns once every read-write mount shows the files that this node has put in place. */
    void announceFiles() throws IOException;

    /** The same for the list of snapshots. */
    void announceSnapshots() throws IOException;
  }

  private final ChunkStore chunks;
  private final Journal journal;
  private final WriteGate gate;

  private final Clock clock;
  private final Sync volume;

  public Snapshots(ChunkStore chunks, Journal journal, WriteGate gate, Clock clock, Sync volume) {

    this.chunks = chunks;
    this.journal = journal;
    this.gate = gate;

    this.clock = clock;
    this.volume = volume;
  }

  /** The oldest first. */
  public List<Snapshot> list() throws IOException {
    journal.sync();
    return Snapshot.list(journal.view());
  }

  /** It has all that was committed before the call, and all that this node had written. */
  @CanIgnoreReturnValue
  public Snapshot create(String name) throws IOException {
    Snapshot.checkName(name);
    return take(catalog -> name, false);
  }

  /** Makes one that the retention policy will remove, named after the time. */
  @CanIgnoreReturnValue
  public Snapshot createAutomatic(String prefix) throws IOException {
    String stem = prefix + "-" + STAMP.format(clock.instant());
    return take(
        catalog -> {
          String name = stem;
          for (int more = 2; Snapshot.find(catalog, name.getBytes(UTF_8)) != null; more++) {
            name = stem + "." + more;
          }
          return name;
        },
        true);
  }

  @CanIgnoreReturnValue
  public Snapshot remove(String name) throws IOException {
    journal.sync();
    return change(
        transaction -> {
          Snapshot snapshot = Snapshot.require(transaction, name);
          snapshot.remove(transaction);
          return snapshot;
        });
  }

  /** Whether any file has changed since the last automatic snapshot. */
  public boolean isAutomaticBehind() throws IOException {
    List<Snapshot> automatic = list().stream().filter(Snapshot::automatic).toList();
    CatalogView now = journal.view();
    AtomicBoolean behind = new AtomicBoolean(automatic.isEmpty());
    if (!automatic.isEmpty()) {
      now.atRoot(automatic.get(automatic.size() - 1).root())
          .changesUntil(
              now,
              (from, to) -> !behind.get(),
              edit -> behind.compareAndSet(false, CatalogKeys.isOfInode(edit.key())));
    }
    return behind.get();
  }

  /** Returns how many it removed. */
  @CanIgnoreReturnValue
  public int prune(MaintenancePolicy policy, Instant now) throws IOException {
    List<Snapshot> expired = policy.expired(list(), now);
    for (int from = 0; from < expired.size(); from += REMOVED_AT_ONCE) {
      List<Snapshot> some = expired.subList(from, Math.min(expired.size(), from + REMOVED_AT_ONCE));
      change(
          transaction -> {
            for (Snapshot snapshot : some) {
              if (snapshot.isIn(transaction)) {
                snapshot.remove(transaction);
              }
            }
            return some;
          });
    }
    return expired.size();
  }

  /**
   * Makes every file what it was in a snapshot, all at once. With {@code undoable}, it first makes
   * an automatic snapshot, and returns it.
   */
  @CanIgnoreReturnValue
  public @Nullable Snapshot restore(String name, boolean undoable, Progress progress)
      throws IOException {
    volume.recallDelegations();
    volume.sync();
    Snapshot snapshot = Snapshot.require(journal.view(), name);
    Snapshot undo = undoable ? createAutomatic("before-restore") : null;
    gate.pass(
        () ->
            chunks
                .intents()
                .run(
                    intent ->
                        SnapshotRestorer.run(
                            journal, intent, snapshot, gate.cancelledOnClose(progress))));
    volume.announceFiles();
    return undo;
  }

  /** Compares with the present if {@code to} is null. */
  public void diff(String from, @Nullable String to, SnapshotDiff.Visitor visitor)
      throws IOException {
    volume.recallDelegations();
    volume.sync();
    CatalogView now = journal.view().through(PageLoader.forScatteredReads(chunks));
    CatalogView earlier = now.atRoot(Snapshot.require(now, from).root());
    SnapshotDiff.between(
        earlier, to == null ? now : now.atRoot(Snapshot.require(now, to).root()), visitor);
  }

  private interface Naming {
    String nameIn(CatalogReader catalog) throws IOException;
  }

  private Snapshot take(Naming naming, boolean automatic) throws IOException {
    gate.pass(
        () -> {
          volume.commitPending();
          volume.recallDelegations();
          return naming;
        });
    return chunks
        .intents()
        .run(
            intent -> {
              ChunkRef root = requireNonNull(journal.checkpoint().root());
              return change(
                  transaction -> {
                    // Its files may have been deleted since, and a collection would not know of
                    // them.
                    intent.requireUndisturbed();
                    return Snapshot.add(
                        transaction, naming.nameIn(transaction), clock.instant(), automatic, root);
                  });
            });
  }

  @CanIgnoreReturnValue
  private <T> T change(Transaction.Body<T> body) throws IOException {
    T result = gate.pass(() -> journal.commit(body));
    volume.announceSnapshots();
    return result;
  }
}
