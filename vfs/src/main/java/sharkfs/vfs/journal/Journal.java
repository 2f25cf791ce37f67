package sharkfs.vfs.journal;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.Coordinator;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.Pages;
import sharkfs.vfs.catalog.Records;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.pack.ChunkStore;

/** Serializable transactions on a volume's catalog. */
public final class Journal implements Closeable {
  /** An epoch is folded into pages of {@code pageBytes} once it reaches either of its limits. */
  public record Sizes(int pageBytes, int epochEntries, int epochBytes) {
    public static final Sizes DEFAULT = new Sizes(16 << 10, 4096, 2 << 20);
  }

  /** Hears of changes. It must not block, and so must not read the views that it is given. */
  public interface Listener {
    /** Must run {@code publish}, which is what makes the edits visible. */
    void apply(View before, List<Edit> edits, Runnable publish);
  }

  private final JournalZnodes znodes;
  private final Replica replica;
  private final Checkpointer checkpointer;
  private final Committer committer;

  /** {@code node} must differ from that of every other node that is using the volume. */
  public Journal(
      Coordinator coordinator, ChunkStore chunks, long node, Sizes sizes, Listener listener)
      throws IOException {
    znodes = new JournalZnodes(coordinator);
    replica = new Replica(znodes, new Pages(chunks), listener);
    replica.catchUp();
    checkpointer = new Checkpointer(znodes, replica, chunks, sizes);
    committer = new Committer(znodes, replica, checkpointer, node, coordinator.patience());
  }

  /** Starts the journal of a new volume with the edits that {@code genesis} makes. */
  public static void format(Coordinator coordinator, Consumer<Transaction> genesis)
      throws IOException {
    JournalZnodes znodes = new JournalZnodes(coordinator);
    znodes.format();
    Transaction transaction = new Transaction(Records.NONE);
    genesis.accept(transaction);
    znodes.append(0, Entry.of(0, transaction).encode());
  }

  /** The latest state that this node knows of. It includes all of the node's own commits. */
  public View view() {
    return replica.view();
  }

  /**
   * Runs a body and commits its edits. If the body throws, nothing changed. If ZooKeeper cannot be
   * reached, the edits may yet take effect, but not after a later commit of this node.
   */
  public <T extends @Nullable Object> T commit(Transaction.Body<T> body) throws IOException {
    return committer.commit(body);
  }

  /** Returns once the view includes every commit that any node finished before the call. */
  public void sync() throws IOException {
    znodes.sync();
    replica.catchUp();
  }

  public void checkpoint() throws IOException {
    checkpointer.checkpoint();
  }

  public @Nullable String trouble() {
    return checkpointer.trouble();
  }

  @Override
  public void close() throws IOException {
    try {
      checkpointer.stop();
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while a checkpoint was ending");
    }
  }
}
