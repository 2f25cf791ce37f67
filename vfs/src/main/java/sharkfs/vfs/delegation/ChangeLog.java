package sharkfs.vfs.delegation;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.spool.Spool;
import sharkfs.vfs.spool.SpoolRecord;
import sharkfs.vfs.spool.StoredRecord;

/**
 * The deferred changes that are in the spool. Each names the one before it, and a row of the
 * catalog names the last that has been committed. So a replay knows where to start, and stops at
 * anything that a power cut has taken.
 */
public final class ChangeLog {
  private static final ByteBuffer NO_DATA = ByteBuffer.allocate(0);

  private final Spool spool;
  private final long self;
  private final AtomicLong ids = new AtomicLong(new SecureRandom().nextLong());
  private final Deque<StoredRecord> records = new ArrayDeque<>();
  private final AtomicLong appended = new AtomicLong();

  public ChangeLog(Spool spool, long self) {
    this.spool = spool;
    this.self = self;
  }

  /** How many changes this process has deferred. */
  public long appended() {
    return appended.get();
  }

  /** How many may not have been committed yet. */
  public synchronized int size() {
    return records.size();
  }

  boolean hasRoom() {
    return !spool.isFull();
  }

  /** Returns the record for a change that the transaction makes, and notes it there as the last. */
  SpoolRecord.Deferred next(Transaction transaction, Instant time, byte[] change)
      throws IOException {
    SpoolRecord.Deferred record =
        new SpoolRecord.Deferred(
            ids.incrementAndGet(), position(transaction, self), self, time, change);
    advance(transaction, self, record.version());
    return record;
  }

  synchronized void append(SpoolRecord.Deferred record) throws IOException {
    records.add(spool.append(record, NO_DATA));
    appended.incrementAndGet();
  }

  /** Takes on what an earlier process left. */
  synchronized void restore(List<StoredRecord> left) {
    records.clear();
    records.addAll(left);
  }

  synchronized List<SpoolRecord.Deferred> records() {
    return records.stream().map(stored -> (SpoolRecord.Deferred) stored.record()).toList();
  }

  /** Frees the records that a state of the catalog includes. */
  void trim(CatalogReader committed) throws IOException {
    long position = position(committed, self);
    synchronized (this) {
      records.stream()
          .filter(stored -> stored.record().version() == position)
          .findFirst()
          .ifPresent(last -> freeUpTo(last.sequence()));
    }
  }

  void clear() {
    freeUpTo(Long.MAX_VALUE);
  }

  /** The id of a node's last change that the state includes, or zero. */
  static long position(CatalogReader catalog, long node) throws IOException {
    byte[] row = catalog.get(CatalogKeys.logPosition(node));
    return row == null ? 0 : new Decoder("a log's position", row).u64();
  }

  static void advance(Transaction transaction, long node, long id) {
    transaction.put(CatalogKeys.logPosition(node), new Encoder().u64(id).toBytes());
  }

  private synchronized void freeUpTo(long sequence) {
    while (!records.isEmpty() && records.element().sequence() <= sequence) {
      records.remove();
    }
    spool.release(SpoolRecord.NO_INODE, sequence);
  }
}
