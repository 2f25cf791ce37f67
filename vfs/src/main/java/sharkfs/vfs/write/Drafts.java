package sharkfs.vfs.write;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.vfs.inode.InodeLocks;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.spool.AttributePatch;
import sharkfs.vfs.spool.Draft;
import sharkfs.vfs.spool.Spool;
import sharkfs.vfs.spool.SpoolRecord;

/** The files that have uncommitted changes, and their records in the spool. */
public final class Drafts {
  private static final Logger LOG = LoggerFactory.getLogger(Drafts.class);
  private static final ByteBuffer NO_DATA = ByteBuffer.allocate(0);

  /** A file from its first uncommitted change until it has none. */
  public static final class Dirty {
    public final long inode;

    private volatile Draft draft;
    private volatile long since = System.nanoTime();
    private final AtomicLong bytes = new AtomicLong();

    private Dirty(long inode, Draft draft) {
      this.inode = inode;
      this.draft = draft;
    }

    public Draft draft() {
      return draft;
    }

    long nanosWaiting() {
      return System.nanoTime() - since;
    }

    /** Roughly how many bytes are to be committed; at least one. */
    public long bytes() {
      return Math.max(1, bytes.get());
    }
  }

  /** A file's write lock, held while the file or its lease is changed. */
  public final InodeLocks writing = new InodeLocks();

  private final Spool spool;
  private final Map<Long, Dirty> dirty = new ConcurrentHashMap<>();

  /** Starts at random, so that no two nodes or runs give a file the same version. */
  private final AtomicLong versions = new AtomicLong(new SecureRandom().nextLong());

  public Drafts(Spool spool) {
    this.spool = spool;
  }

  /** Get the draft before the inode: it is dropped only after the commit has become visible. */
  public @Nullable Draft find(long inode) {
    Dirty file = dirty.get(inode);
    return file == null ? null : file.draft;
  }

  @Nullable Dirty dirty(long inode) {
    return dirty.get(inode);
  }

  boolean isEmpty() {
    return dirty.isEmpty();
  }

  /** In the order of their numbers, which puts files that were created together in one pack. */
  public List<Dirty> all() {
    return dirty.values().stream().sorted(Comparator.comparingLong(file -> file.inode)).toList();
  }

  /** One change, before it has a version. See {@link SpoolRecord.Change} and {@link Draft#with}. */
  public record Step(
      long from, long to, ByteBuffer data, long size, long freed, AttributePatch patch) {
    public static Step write(long offset, ByteBuffer data, long sizeBefore, AttributePatch patch) {
      long end = offset + data.remaining();
      return new Step(offset, end, data, Math.max(sizeBefore, end), 0, patch);
    }

    public static Step hole(long from, long to, long size, long freed, AttributePatch patch) {
      return new Step(from, to, NO_DATA, size, freed, patch);
    }

    public static Step resize(long sizeBefore, long size, AttributePatch patch) {
      return hole(size, Math.max(size, sizeBefore), size, 0, patch);
    }

    public Step after(AttributePatch earlier) {
      return new Step(from, to, data, size, freed, earlier.then(patch));
    }
  }

  /** Spools a change to the file's current state. Call it with its write lock. */
  public void record(long inode, Draft current, Step step) throws IOException {
    Dirty file = dirty.get(inode);
    SpoolRecord.Change change =
        new SpoolRecord.Change(
            inode,
            versions.incrementAndGet(),
            current.version(),
            step.from(),
            step.to(),
            step.size(),
            step.patch());
    try {
      if (file == null) {
        spool.append(new SpoolRecord.Base(inode, current.version(), current.base()), NO_DATA);
      }
      Draft next = current.with(spool.append(change, step.data()), step.freed());
      file = file == null ? new Dirty(inode, next) : file;
      file.draft = next;
      file.bytes.addAndGet(step.data().remaining());
      dirty.put(inode, file);
    } finally {
      if (file == null) {
        spool.release(inode, Long.MAX_VALUE);
      }
    }
  }

  /** Takes on a draft that was rebuilt from the spool. */
  void restore(long inode, Draft draft) {
    Dirty file = new Dirty(inode, draft);
    file.bytes.set(dataBytes(draft));
    dirty.put(inode, file);
  }

  /** Notes that a state of the file has been committed as {@code content}. */
  void committed(Dirty file, Draft state, Content content) throws IOException {
    writing.with(
        file.inode,
        () -> {
          try {
            spool.append(new SpoolRecord.Base(file.inode, state.version(), content), NO_DATA);
          } catch (IOException e) {
            LOG.debug("A commit is not noted in the spool; the inode's version tells of it", e);
          }
          file.draft = file.draft.after(state, content);
          file.since = System.nanoTime();
          file.bytes.set(dataBytes(file.draft));
          if (!file.draft.isChanged()) {
            dirty.remove(file.inode, file);
          }
          spool.release(file.inode, file.draft.isChanged() ? state.sequence() : Long.MAX_VALUE);
          return file;
        });
  }

  /** Forgets the changes to a file that no longer exists. */
  public void discard(Dirty file) throws IOException {
    writing.with(
        file.inode,
        () -> {
          file.draft = Draft.of(Content.EMPTY, 0);
          if (dirty.remove(file.inode, file)) {
            spool.release(file.inode, Long.MAX_VALUE);
          }
          return file;
        });
  }

  private static long dataBytes(Draft draft) {
    return draft.extents().values().stream()
        .filter(extent -> extent.data() != null)
        .mapToLong(extent -> extent.end() - extent.start())
        .sum();
  }
}
