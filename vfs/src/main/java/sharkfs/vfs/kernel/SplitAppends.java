package sharkfs.vfs.kernel;

import java.io.IOException;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import sharkfs.common.IoTask;
import sharkfs.vfs.api.Appender;
import sharkfs.vfs.inode.InodeLocks;

/**
 * Keeps a file's lease on this node from the first request of an append to its last.
 *
 * <p>The kernel splits a write call into requests, and does not mark the last. A call is known to
 * be over when its thread's count of finished writes has changed, or when the kernel, which locks
 * its inode for the whole of a call, sends part of another. Where neither shows, as with io_uring
 * or a thread in another pid namespace, a pause is taken for the end.
 *
 * <p>A file's turn is taken before {@code DraftCommitter.committing} and {@code Drafts.writing}.
 */
public final class SplitAppends {
  /** How much more of a call is waited for, so that a huge one cannot hold up other nodes. */
  private static final int MAX_BYTES = 1 << 20;

  /** How long a call's next requests are waited for, not counting the time to serve them. */
  private static final long MAX_WAIT_NANOS = TimeUnit.SECONDS.toNanos(2);

  /** The pause that ends a call whose thread cannot be watched. */
  private static final long UNWATCHED_PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(1);

  /**
   * One request of an append.
   *
   * @param offset where the kernel believes that the file ends
   * @param last whether it is certain to end its call
   */
  public record Piece(
      long kernelId, long handle, long offset, int length, boolean last, Appender appender) {}

  /** A write call that may have more to send. */
  private static final class Call {
    final Piece first;
    final OptionalLong number;
    private long bytes;
    private long pausedAt = System.nanoTime();
    private boolean writing;
    private boolean over;

    Call(Piece first, OptionalLong number) {
      this.first = first;
      this.number = number;
      bytes = first.length();
    }

    /** Returns whether the piece is this call's next. If so, {@link #pause} must follow. */
    synchronized boolean resume(Piece piece, OptionalLong itsNumber) {
      if (piece.kernelId() != first.kernelId() || writing) {
        return false;
      }
      over |=
          piece.handle() != first.handle()
              || piece.appender().thread() != first.appender().thread()
              || piece.offset() != first.offset() + bytes
              || (!piece.last() && !itsNumber.equals(number));
      writing = !over;
      return writing;
    }

    synchronized void pause(int written, boolean ended) {
      bytes += written;
      pausedAt = System.nanoTime();
      writing = false;
      over = ended;
    }

    void awaitEnd() {
      long byteLimit = bytes() + MAX_BYTES;
      long waited = 0;
      while (!isOver()
          && !tryEnd(waited > MAX_WAIT_NANOS || bytes() > byteLimit || hasReturned())) {
        LockSupport.parkNanos(POLL_NANOS);
        waited += isWriting() ? 0 : POLL_NANOS;
      }
    }

    /** It can wait for a thread that is in {@code execve}, so call it outside the monitor. */
    private boolean hasReturned() {
      return number.isPresent() && !first.appender().callNumber().equals(number);
    }

    /** Ends the call, between two of its requests, if told to or if it has paused for too long. */
    synchronized boolean tryEnd(boolean regardless) {
      long limit = number.isPresent() ? MAX_WAIT_NANOS : UNWATCHED_PAUSE_NANOS;
      over |= !writing && (regardless || System.nanoTime() - pausedAt > limit);
      return over;
    }

    private synchronized boolean isOver() {
      return over;
    }

    private synchronized boolean isWriting() {
      return writing;
    }

    private synchronized long bytes() {
      return bytes;
    }
  }

  /** Held to begin a call or to act between calls. It is fair, so neither starves the other. */
  private final InodeLocks turns = new InodeLocks();

  /** By inode. Each goes, at the latest, when its file is closed. */
  private final Map<Long, Call> calls = new ConcurrentHashMap<>();

  /** Runs the write of a piece: at once if it continues a call, and otherwise in its turn. */
  public void append(Piece piece, IoTask write) throws IOException {
    long inode = InodeIncarnations.inodeOf(piece.kernelId());
    OptionalLong number = piece.last() ? OptionalLong.empty() : piece.appender().callNumber();
    Call call = calls.get(inode);
    if (call != null && call.resume(piece, number)) {
      boolean written = false;
      try {
        write.run();
        written = true;
      } finally {
        // A piece that fails may be tried again.
        call.pause(written ? piece.length() : 0, written && piece.last());
      }
      return;
    }
    between(
        inode,
        () -> {
          write.run();
          if (!piece.last()) {
            calls.put(inode, new Call(piece, number));
          }
        });
  }

  /** Waits for the file's current append to end, and holds back the next until the action has. */
  public void between(long inode, IoTask action) throws IOException {
    turns.lock(inode);
    try {
      Call call = calls.get(inode);
      if (call != null) {
        call.awaitEnd();
        calls.remove(inode);
      }
      action.run();
    } finally {
      turns.unlock(inode);
    }
  }

  /**
   * Like {@link #between}, but returns false rather than wait. It is for requests that a thread can
   * make during {@code execve}, when watching that thread would wait for the request.
   */
  public boolean tryBetween(long inode, IoTask action) throws IOException {
    if (!turns.tryLock(inode)) {
      return false;
    }
    try {
      Call call = calls.get(inode);
      boolean free = call == null || call.tryEnd(false);
      if (free) {
        action.run();
      }
      return free;
    } finally {
      turns.unlock(inode);
    }
  }

  /** No call goes on through a file that has been closed. */
  void closed(long inode, long handle) {
    Call call = calls.get(inode);
    if (call != null && call.first.handle() == handle && call.tryEnd(true)) {
      calls.remove(inode, call);
    }
  }
}
