package sharkfs.vfs.journal;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.OutageWait;
import sharkfs.common.OutageException;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.pack.WriteIntents;

/**
 * Commits this node's transactions. Whichever thread holds the lock runs all that are waiting, one
 * after another, and sends them as one entry, so they never conflict with each other. The entry
 * starts with all that has been deferred, so the journal has this node's changes in order.
 */
final class JournalCommitter {
  /** Leaves room for one more body within ZooKeeper's limit of a megabyte a request. */
  private static final int BATCH_BYTES = 256 << 10;

  private static final int MAX_ENTRY_BYTES = 900 << 10;
  private static final long CANCEL_CHECK_MILLIS = 200;

  private final JournalZnodes znodes;
  private final Replica replica;
  private final Checkpointer checkpointer;
  private final WriteIntents intents;
  private final Duration timeout;
  private final Runnable onRefusal;

  /** Holds the id of this node's last entry to take effect, which is how it learns its verdicts. */
  private final Key receiptKey;

  private final ReentrantLock lock = new ReentrantLock();

  /** One for each calling thread at most. */
  private final Queue<Job<?>> waiting = new ConcurrentLinkedQueue<>();

  private final AtomicBoolean missed = new AtomicBoolean();
  private volatile @Nullable String nextEntry;
  private volatile boolean sent;

  /** Guarded by the lock. Nothing else is sent until it is settled. */
  private @Nullable Doubt unsettled;

  JournalCommitter(
      JournalZnodes znodes,
      Replica replica,
      Checkpointer checkpointer,
      WriteIntents intents,
      Duration timeout,
      Runnable onRefusal) {
    this.onRefusal = onRefusal;
    this.intents = intents;
    this.znodes = znodes;
    this.replica = replica;
    this.checkpointer = checkpointer;
    this.timeout = timeout;
    receiptKey = replica.receipts.key;
  }

  /** Whether a znode is the entry that is being sent, or one that sending it will bring in. */
  boolean isAbout(String path) {
    String next = nextEntry;
    return next != null && path.endsWith(next);
  }

  /** Whether a commit failed after {@link #isAbout} had claimed its entry. Resets the answer. */
  boolean hasMissedEntries() {
    return missed.getAndSet(false);
  }

  boolean hasSent() {
    return sent;
  }

  <T extends @Nullable Object> T commit(Transaction.Body<T> body, boolean external)
      throws IOException {
    Job<T> job = new Job<>(body, external, System.nanoTime() + timeout.toNanos());
    waiting.add(job);
    acquire(() -> waiting.remove(job));
    try {
      while (!job.done) {
        commitBatch();
      }
    } finally {
      lock.unlock();
    }
    Doubt doubt = job.doubt;
    if (doubt != null
        && !(OutageWait.pause(doubt.failure) && OutageWait.retrying(() -> tookEffect(doubt)))) {
      throw doubt.failure;
    }
    return job.outcome();
  }

  /** Takes the lock, unless the caller has stopped waiting and can still {@code withdraw}. */
  private void acquire(BooleanSupplier withdraw) throws IOException {
    try {
      while (!lock.tryLock(CANCEL_CHECK_MILLIS, TimeUnit.MILLISECONDS)) {
        if (OutageWait.isCancelled() && withdraw.getAsBoolean()) {
          throw new InterruptedIOException("the change is no longer wanted");
        }
      }
    } catch (InterruptedException e) {
      lock.lock();
      Thread.currentThread().interrupt();
    }
  }

  private boolean tookEffect(Doubt doubt) throws IOException {
    acquire(() -> true);
    try {
      if (!doubt.settled) {
        settle();
      }
      return doubt.tookEffect;
    } finally {
      lock.unlock();
    }
  }

  /**
   * Finds out what became of the entry whose reply was lost. If it is not in the journal, it may
   * still be on its way; but it can only lose to an empty entry that has changed the receipt.
   */
  private void settle() throws IOException {
    Doubt doubt = unsettled;
    while (doubt != null && !doubt.settled) {
      int fence = fence();
      CatalogView base = replica.view();
      doubt.tookEffect = Arrays.equals(base.get(receiptKey), doubt.id);
      doubt.settled = doubt.tookEffect || sendEmpty(base, fence);
    }
    if (doubt != null) {
      unsettled = null;
      replica.deferred.endSending();
    }
  }

  private boolean sendEmpty(CatalogView base, int fence) throws IOException {
    Transaction empty = new Transaction(base);
    empty.put(receiptKey, replica.receipts.issue());
    return send(
        base.current(), fence, JournalEntry.of(base.current().entries(), empty), Set.of(), true);
  }

  private int fence() throws IOException {
    if (intents.fence() < 0) {
      intents.participate(); // The node started offline.
    }
    return intents.fence();
  }

  private void commitBatch() {
    List<Job<?>> batch = new ArrayList<>();
    try {
      while (!tryBatch(batch)) {
        if (!batch.isEmpty() && batch.get(0).isOverdue()) {
          throw new OutageException("other nodes kept changing the same files");
        }
      }
    } catch (IOException | RuntimeException e) {
      // Those in the queue have been waiting for the same thing, and need not each wait again.
      for (Job<?> job : List.copyOf(waiting)) {
        if ((batch.isEmpty() || job.isOverdue()) && waiting.remove(job)) {
          batch.add(job);
        }
      }
      batch.stream().filter(job -> job.doubt == null).forEach(job -> job.failure = e);
    }
    if (unsettled == null) {
      replica.deferred.endSending();
    }
    batch.forEach(job -> job.done = true);
  }

  private boolean tryBatch(List<Job<?>> batch) throws IOException {
    settle();
    checkpointer.awaitRoom(timeout);
    int fence = fence();
    DeferredEdits.Prefix prefix = replica.deferred.prefix();
    Transaction transaction = new Transaction(prefix.layer().over(prefix.committed()));
    batch.forEach(job -> job.run(transaction));
    while (batch.isEmpty() || prefix.bytes() + transaction.bytes() < BATCH_BYTES) {
      Job<?> job = waiting.poll();
      if (job == null) {
        break;
      }
      batch.add(job);
      job.run(transaction);
    }
    List<Job<?>> later =
        batch.stream().filter(job -> job.failure instanceof Transaction.NotReadyException).toList();
    batch.removeAll(later);
    waiting.addAll(later);
    if (prefix.steps() > 0 && prefix.bytes() + transaction.bytes() > MAX_ENTRY_BYTES) {
      sendAfter(prefix, fence, new Transaction(CatalogReader.NONE), List.of());
      return false;
    }
    return (transaction.edits().isEmpty() && prefix.steps() == 0)
        || sendAfter(prefix, fence, transaction, batch);
  }

  /** Returns whether the entry took effect. */
  @CanIgnoreReturnValue
  private boolean sendAfter(
      DeferredEdits.Prefix prefix, int fence, Transaction transaction, List<Job<?>> batch)
      throws IOException {
    byte[] id = replica.receipts.issue();
    transaction.put(receiptKey, id);
    Set<Long> edited = new HashSet<>();
    transaction.edits().edits().forEach(edit -> edited.add(edit.key().group()));
    CatalogView.Epoch base = prefix.committed().current();
    JournalEntry entry =
        JournalEntry.of(base.entries(), prefix.layer(), prefix.groups(), transaction);
    boolean external = batch.stream().anyMatch(job -> job.external);
    try {
      return replica.deferred.beginSending(id, prefix, edited)
          && send(base, fence, entry, transaction.assumptions(), external);
    } catch (IOException e) {
      if (OutageException.caused(e)) {
        Doubt doubt = new Doubt(id, e);
        batch.forEach(job -> job.doubt = doubt);
        unsettled = doubt;
      }
      throw e;
    }
  }

  private boolean send(
      CatalogView.Epoch base,
      int fence,
      JournalEntry entry,
      Set<Transaction.Assumption> assumptions,
      boolean external)
      throws IOException {
    byte[] bytes = entry.encode();
    if (bytes.length > MAX_ENTRY_BYTES) {
      throw new IOException("a change of " + bytes.length + " bytes is too large for the journal");
    }
    if (replica.backoff.mustYield(entry)) {
      LockSupport.parkNanos(1_000_000);
      return false;
    }
    sent = true;
    replica.expect(external ? null : entry);
    nextEntry = JournalZnodes.entryZnode(base.number(), base.entries());
    try {
      int index = znodes.append(base.number(), bytes, fence, assumptions);
      if (index < 0) {
        onRefusal.run();
        replica.catchUpToOpenEpoch();
        intents.participate();
      } else if (!replica.offer(base.number(), index, entry, bytes.length)) {
        replica.catchUp();
      }
    } catch (IOException e) {
      missed.set(true);
      throw e;
    } finally {
      nextEntry = null;
      replica.expect(null);
    }
    checkpointer.wake();
    return Arrays.equals(replica.view().get(receiptKey), entry.receipt());
  }

  /** An entry that an outage has left without a verdict. Guarded by the lock. */
  private static final class Doubt {
    final byte[] id;
    final IOException failure;
    boolean settled;
    boolean tookEffect;

    Doubt(byte[] id, IOException failure) {
      this.id = id;
      this.failure = failure;
    }
  }

  /** Guarded by the lock once it is in the queue. */
  private static final class Job<T extends @Nullable Object> {
    private final Transaction.Body<T> body;
    private final boolean external;
    private final long deadline;
    private @Nullable T result;
    private @Nullable Exception failure;

    /** If set, the outcome holds only if that entry took effect. */
    private @Nullable Doubt doubt;

    private boolean done;

    Job(Transaction.Body<T> body, boolean external, long deadline) {
      this.external = external;
      this.body = body;
      this.deadline = deadline;
    }

    void run(Transaction transaction) {
      try {
        result = transaction.attempt(body);
        failure = null;
      } catch (IOException | RuntimeException e) {
        failure = e;
      }
    }

    boolean isOverdue() {
      return System.nanoTime() - deadline > 0;
    }

    @SuppressWarnings("NullAway") // Null only if the body returned null.
    T outcome() throws IOException {
      if (failure instanceof IOException e) {
        throw e;
      } else if (failure != null) {
        throw (RuntimeException) failure;
      }
      return result;
    }
  }
}
