package sharkfs.mount.kernel;

import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.Optional;
import java.util.Set;
import sharkfs.vfs.cluster.FileLocks;
import sharkfs.vfs.cluster.RangeLock;
import sharkfs.vfs.ops.RetryingCall;

/** Serves the requests about locks, which the kernel sends only if other nodes share the volume. */
final class LockRequests {
  private static final int F_RDLCK = 0;
  private static final int F_WRLCK = 1;
  private static final int F_UNLCK = 2;
  private static final int IS_FLOCK = 1;
  private static final int INTERRUPTS_KEPT = 4096;

  private final FileLocks locks;

  /** The latest requests that were interrupted. An interrupt can overtake its request. */
  private final Set<Long> interrupted = new LinkedHashSet<>();

  LockRequests(FileLocks locks) {
    this.locks = locks;
  }

  synchronized void interrupt(Request request) {
    if (interrupted.size() == INTERRUPTS_KEPT) {
      interrupted.remove(interrupted.iterator().next());
    }
    interrupted.add(request.u64());
  }

  void flush(Request request) throws IOException {
    long handle = request.u64();
    request.skip(8);
    locks.releaseOwner(request.kernelId(), handle, request.u64(), request.pid());
  }

  void serve(Request request, Reply reply) throws IOException {
    long handle = request.u64();
    long owner = request.u64();
    long first = request.u64();
    long last = request.u64();
    int type = request.u32();
    int locker = request.u32();
    int pid = type == F_UNLCK ? request.pid() : locker;
    RangeLock lock =
        new RangeLock(
            (request.u32() & IS_FLOCK) != 0, type == F_WRLCK, first, last, owner, handle, pid);
    if (request.opcode() == Opcode.GETLK) {
      Optional<RangeLock> conflict = locks.test(request.kernelId(), lock);
      RangeLock shown = conflict.orElse(lock);
      reply.out().putLong(shown.first()).putLong(shown.last());
      reply
          .out()
          .putInt(conflict.isEmpty() ? F_UNLCK : shown.exclusive() ? F_WRLCK : F_RDLCK)
          .putInt(shown.pid());
    } else if (type == F_UNLCK) {
      locks.unlock(request.kernelId(), lock);
    } else {
      locks.lock(
          request.kernelId(),
          lock,
          request.opcode() == Opcode.SETLKW ? () -> stopsWaiting(request) : null);
    }
  }

  private boolean stopsWaiting(Request request) {
    return wasInterrupted(request) || !RetryingCall.keepsWaiting();
  }

  /** Whether the request may wait for as long as another process likes. */
  static boolean mayWait(Request request) {
    return request.opcode() == Opcode.SETLKW && !unlocks(request);
  }

  static boolean unlocks(Request request) {
    return (request.opcode() == Opcode.SETLK || request.opcode() == Opcode.SETLKW)
        && request.in().getInt(request.in().position() + 32) == F_UNLCK;
  }

  synchronized boolean wasInterrupted(Request request) {
    return interrupted.contains(request.unique());
  }
}
