package sharkfs.mount.kernel;

import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.ops.RetryingCall;

/**
 * A request that is being served, and who is to answer it: its own thread, or {@link Interrupts}.
 */
final class PendingRequest {
  /** The kernel names a lock owner only for reads that bypass the page cache. */
  private static final int READ_HAS_OWNER = 1 << 1;

  private enum State {
    OPEN,
    /** Its thread will answer. */
    HELD,
    /** It has been answered with an error, and its thread's result is discarded. */
    ABANDONED
  }

  final Request request;
  final long began = System.nanoTime();

  /** The other inode that a rename, link or copy is about; for any other request, its own. */
  private final long secondKernelId;

  private final AtomicReference<State> state = new AtomicReference<>(State.OPEN);

  /** Set once it is being served. */
  volatile @Nullable RetryingCall call;

  /** Whether the kernel has said that a signal has come for the caller. */
  volatile boolean signalled;

  /** A read into the page cache. If it fails as read-ahead, whoever needs the pages asks again. */
  final boolean fillsPages;

  private final boolean writesPages;
  private final boolean replacesBytes;

  PendingRequest(Request request) {
    this.request = request;
    ByteBuffer in = request.in();
    fillsPages =
        request.opcode() == Opcode.READ && (in.getInt(in.position() + 20) & READ_HAS_OWNER) == 0;
    writesPages = FileRequests.writesPages(request);
    replacesBytes = request.opcode() == Opcode.COPY_FILE_RANGE || FileRequests.truncates(request);
    secondKernelId =
        switch (request.opcode()) {
          case RENAME, RENAME2, LINK -> in.getLong(in.position());
          case COPY_FILE_RANGE -> in.getLong(in.position() + 16);
          default -> request.kernelId();
        };
    // Other processes depend on written-back pages and on unlocks, so these are never abandoned.
    if (writesPages || LockRequests.unlocks(request)) {
      state.set(State.HELD);
    }
  }

  /** For its thread. Returns false if it has been abandoned. */
  boolean hold() {
    return state.compareAndSet(State.OPEN, State.HELD) || state.get() == State.HELD;
  }

  /** Returns false if it is too late. */
  boolean abandon() {
    return state.compareAndSet(State.OPEN, State.ABANDONED);
  }

  boolean isOpen() {
    return state.get() == State.OPEN;
  }

  boolean isAbandoned() {
    return state.get() == State.ABANDONED;
  }

  long secondKernelId() {
    return secondKernelId;
  }

  /** A lock, a close or a change of times may itself be waiting for pages to be written back. */
  boolean mustPrecede(PendingRequest other) {
    return (replacesBytes || !other.writesPages)
        && (other.isAbout(request.kernelId()) || other.isAbout(secondKernelId));
  }

  private boolean isAbout(long kernelId) {
    return kernelId == request.kernelId() || kernelId == secondKernelId;
  }
}
