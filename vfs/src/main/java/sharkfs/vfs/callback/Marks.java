package sharkfs.vfs.callback;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;

/** Places marks and has them obeyed, and removes those whose inodes have stopped changing. */
public final class Marks {
  private static final long OWN_IDLE_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** For one whose node may have died. Removing a mark is always safe: it is placed again. */
  private static final long FOREIGN_IDLE_NANOS = TimeUnit.SECONDS.toNanos(3);

  private static final int PER_COMMIT = 256;

  /** A mark that this node has used or met. Guarded by the monitor of {@link Marks}. */
  private static final class Use {
    final long id;
    long at = System.nanoTime();

    /** What all other nodes have dropped since it was placed; null if this node has not asked. */
    @Nullable Integer confirmed;

    boolean placed;
    int callingBack;

    Use(long id) {
      this.id = id;
    }
  }

  private final Journal journal;
  private final CallbackSender sender;
  private final long self;
  private final Map<Long, Use> uses = new HashMap<>();

  Marks(Journal journal, CallbackSender sender, long self) {
    this.journal = journal;
    this.sender = sender;
    this.self = self;
  }

  /** Whether no other node caches the target, nor will until the transaction has ended. */
  boolean protects(Transaction transaction, Callback.Target target) throws IOException {
    synchronized (this) {
      if (!uses.containsKey(target.inode())) {
        return false;
      }
    }
    Mark mark = Mark.find(transaction, target.inode());
    synchronized (this) {
      Use use = uses.get(target.inode());
      if (mark == null || use == null || use.id != mark.id() || use.confirmed == null) {
        return false;
      }
      use.at = System.nanoTime();
      return (use.confirmed & target.drops()) == target.drops();
    }
  }

  /** Marks the targets, and calls the others back. Returns false if {@code givesUp} said so. */
  @CanIgnoreReturnValue
  boolean establish(List<CallbackSender.Need> needs, @Nullable BooleanSupplier givesUp)
      throws IOException {
    List<Mark> marks =
        journal.commit(
            transaction -> {
              List<Mark> each = new ArrayList<>();
              for (CallbackSender.Need need : needs) {
                each.add(place(transaction, need.target()));
              }
              return each;
            });
    List<Use> inUse = new ArrayList<>();
    synchronized (this) {
      for (int i = 0; i < needs.size(); i++) {
        Use use = useOf(needs.get(i).target().inode(), marks.get(i));
        use.placed = true;
        use.callingBack++;
        inUse.add(use);
      }
    }
    boolean answered = false;
    try {
      answered = sender.callBack(needs, givesUp);
      return answered;
    } finally {
      synchronized (this) {
        for (int i = 0; i < needs.size(); i++) {
          Use use = inUse.get(i);
          use.callingBack--;
          use.at = System.nanoTime();
          if (answered) {
            use.confirmed =
                Objects.requireNonNullElse(use.confirmed, 0) | needs.get(i).target().drops();
          }
        }
      }
    }
  }

  /** The mark on an inode, unless it lets this node cache. */
  @Nullable Mark foreign(CatalogReader view, long inode) throws IOException {
    Mark mark = Mark.find(view, inode);
    if (mark == null || mark.owner() == self) {
      return null;
    }
    synchronized (this) {
      useOf(inode, mark);
    }
    return mark;
  }

  /** Whether another node is changing the inode, or has just been. */
  public boolean isUsedByOthers(CatalogReader catalog, long inode) throws IOException {
    Mark mark = Mark.find(catalog, inode);
    return mark != null && mark.owner() != self;
  }

  /** Another node has changed the inode, so its mark is in use. */
  public synchronized void noteChange(long inode) {
    Use use = uses.get(inode);
    if (use != null) {
      use.at = System.nanoTime();
    }
  }

  public void removeIdle() throws IOException {
    remove(use -> System.nanoTime() - use.at > (use.placed ? OWN_IDLE_NANOS : FOREIGN_IDLE_NANOS));
  }

  /** Removes those that this node has placed, so that others need not wait to cache again. */
  public void removeOwn() throws IOException {
    remove(use -> use.placed);
  }

  /** Has those that nobody uses removed in time, such as a dead node's on files that are gone. */
  public void noteAll() throws IOException {
    CatalogView view = journal.view();
    for (long inode : CatalogKeys.sharedAs(view, CatalogKeys.MARK)) {
      Mark mark = requireNonNull(Mark.find(view, inode));
      synchronized (this) {
        useOf(inode, mark);
      }
    }
  }

  private Mark place(Transaction transaction, Callback.Target target) throws IOException {
    Mark old = Mark.find(transaction, target.inode());
    Mark mark =
        old == null
            ? new Mark(ThreadLocalRandom.current().nextLong(), self, target.drops())
            : new Mark(old.id(), old.owner() == self ? self : 0, old.drops() | target.drops());
    if (old == null || old.owner() != mark.owner() || old.drops() != mark.drops()) {
      mark.save(transaction, target.inode());
    }
    return mark;
  }

  @CanIgnoreReturnValue
  private Use useOf(long inode, Mark mark) {
    Use use = uses.get(inode);
    if (use == null || use.id != mark.id()) {
      use = new Use(mark.id());
      uses.put(inode, use);
    }
    return use;
  }

  private void remove(Predicate<Use> due) throws IOException {
    while (true) {
      Map<Long, Use> some = new HashMap<>();
      synchronized (this) {
        for (Map.Entry<Long, Use> each : uses.entrySet()) {
          if (some.size() < PER_COMMIT
              && each.getValue().callingBack == 0
              && due.test(each.getValue())) {
            some.put(each.getKey(), each.getValue());
          }
        }
      }
      if (some.isEmpty()) {
        return;
      }
      journal.commit(
          transaction -> {
            for (Map.Entry<Long, Use> each : some.entrySet()) {
              Mark mark = Mark.find(transaction, each.getKey());
              if (mark != null && mark.id() == each.getValue().id) {
                transaction.remove(Mark.keyOf(each.getKey()));
              }
            }
            return some;
          });
      synchronized (this) {
        some.forEach(uses::remove);
      }
    }
  }
}
