package sharkfs.vfs.inode;

import java.io.IOException;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.journal.Journal;

/** Hands out inode numbers from ranges that it reserves in the catalog, so none is ever reused. */
public final class InodeNumbers {
  public static final long LIMIT = 1L << 44;

  private static final int RANGE = 4096;

  private final Journal journal;
  private long next;
  private long end;

  public InodeNumbers(Journal journal) {
    this.journal = journal;
  }

  /** Must not be called from a transaction. */
  public synchronized long next() throws IOException {
    if (next == end) {
      next = journal.commit(transaction -> reserve(transaction, RANGE));
      end = next + RANGE;
    }
    return next++;
  }

  public void skip() throws IOException {
    journal.commit(transaction -> reserve(transaction, 1L << 28));
  }

  /** For a transaction that seldom needs a number. The rest of the range goes unused. */
  public static long reserveOne(Transaction transaction) throws IOException {
    return reserve(transaction, RANGE);
  }

  /** The first number beyond the range that has this one, all of which are one node's. */
  public static long endOfRange(long number) {
    return number + RANGE - (number - Inode.ROOT - 1) % RANGE;
  }

  /** How many numbers have been reserved, by all nodes. */
  public static long reserved(CatalogReader catalog) throws IOException {
    byte[] row = catalog.get(CatalogKeys.NEXT_INODE);
    return row == null ? Inode.ROOT + 1 : new Decoder("the inode counter", row).varint();
  }

  private static long reserve(Transaction transaction, long count) throws IOException {
    long first = reserved(transaction);
    if (first + count >= LIMIT) {
      throw Errno.ENOSPC.exception();
    }
    transaction.put(CatalogKeys.NEXT_INODE, new Encoder().varint(first + count).toBytes());
    return first;
  }
}
