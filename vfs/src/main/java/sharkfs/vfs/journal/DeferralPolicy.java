package sharkfs.vfs.journal;

import java.io.IOException;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.Transaction;

/** What lets a transaction be shown on this node before it is committed. */
public interface DeferralPolicy {
  /**
   * Follows each run of the body, and may add edits. Returns the groups that nobody else will
   * change until the transaction is committed, or null if it must be committed at once.
   */
  @Nullable Set<Long> admit(Transaction transaction) throws IOException;

  /** Records the transaction so that it can be made again. It is shown if this returns. */
  void log() throws IOException;
}
