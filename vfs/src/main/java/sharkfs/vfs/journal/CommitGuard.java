package sharkfs.vfs.journal;

import java.io.IOException;
import sharkfs.vfs.catalog.Transaction;

/** Holds a transaction back until other nodes are ready for its changes. */
public interface CommitGuard {
  CommitGuard NONE = new CommitGuard() {};

  /** A body cannot be committed yet. Nothing of it has taken effect. */
  abstract class Obstacle extends IOException {
    /** Runs outside all transactions, before the body is tried again. */
    protected abstract void clear() throws IOException;

    @Override
    public synchronized Throwable fillInStackTrace() {
      return this;
    }
  }

  /** Follows each run of a body, counted from 1. Its assumptions are about znodes. */
  default void check(Transaction transaction, int run) throws IOException {}

  /** ZooKeeper has refused an entry, perhaps over one of its assumptions. */
  default void refused() {}
}
