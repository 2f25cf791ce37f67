package sharkfs.mount.kernel;

import java.io.IOException;
import java.util.EnumSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.common.IoTask;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.Restarts;

/**
 * Remembers the threads whose system calls have been answered with ESTALE. The kernel repeats such
 * a call once, and nothing in its requests says that they are the repeat.
 */
final class RestartedCalls {
  private static final Logger LOG = LoggerFactory.getLogger(RestartedCalls.class);

  /** A repeat may fail before it gets here. Its thread's later calls must not be taken for it. */
  private static final long PAUSE_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** Once it has begun, it may have to queue for a lock behind other calls. */
  private static final long QUEUE_NANOS = TimeUnit.SECONDS.toNanos(30);

  /** Stands for all the threads that are outside the daemon's PID namespace. */
  private static final int UNKNOWN_THREAD = 0;

  private static final Set<Opcode> LOCK_DIRECTORIES =
      EnumSet.of(
          Opcode.CREATE,
          Opcode.MKNOD,
          Opcode.MKDIR,
          Opcode.SYMLINK,
          Opcode.LINK,
          Opcode.UNLINK,
          Opcode.RMDIR,
          Opcode.RENAME,
          Opcode.RENAME2);

  private static final Set<Opcode> ON_ONE_INODE =
      EnumSet.of(Opcode.OPEN, Opcode.SETATTR, Opcode.SETXATTR, Opcode.REMOVEXATTR);

  private static final class Restart {
    final Opcode opcode;
    final long kernelId;
    final AtomicReference<@Nullable IoTask> preparation;
    volatile long lookedUp;
    volatile long until = System.nanoTime() + PAUSE_NANOS;
    volatile boolean begun;

    Restart(Request refused, @Nullable IoTask preparation) {
      opcode = refused.opcode();
      kernelId = refused.kernelId();
      this.preparation = new AtomicReference<>(preparation);
    }

    boolean isOver() {
      return System.nanoTime() - until > 0;
    }

    boolean isRepeatedBy(Request request) {
      boolean opens = opcode == Opcode.OPEN || opcode == Opcode.CREATE;
      return switch (request.opcode()) {
        case OPEN -> opens && (request.kernelId() == kernelId || request.kernelId() == lookedUp);
        case CREATE -> opens;
        default -> request.opcode() == opcode;
      };
    }
  }

  /** One request. */
  final class Call implements Restarts.Request {
    private final PendingRequest pending;
    private final Request request;
    private final @Nullable Restart earlier;
    private @Nullable IoTask preparation;

    private Call(PendingRequest pending, @Nullable Restart earlier) {
      this.pending = pending;
      request = pending.request;
      this.earlier = earlier;
    }

    @Override
    public boolean mayRestart() {
      return endsCall()
          && (earlier == null
              || (request.pid() != UNKNOWN_THREAD && !earlier.isRepeatedBy(request)));
    }

    @Override
    public boolean locksDirectory() {
      return LOCK_DIRECTORIES.contains(request.opcode());
    }

    @Override
    public boolean locks(long directory) {
      return directory == request.kernelId() || directory == pending.secondKernelId();
    }

    @Override
    public void beforeRepeating(IoTask work) {
      preparation = work;
    }

    /** Call it first. The first request of a repeat is made while it walks its path. */
    void prepare() {
      IoTask work = earlier == null ? null : earlier.preparation.getAndSet(null);
      try {
        if (work != null
            && (request.opcode() == Opcode.GETATTR || request.opcode() == Opcode.LOOKUP)) {
          work.run();
        }
      } catch (IOException e) {
        LOG.debug("A restarted call will have to wait for its callbacks", e);
      }
    }

    void succeeded(Reply reply) {
      if (earlier != null && request.opcode() == Opcode.LOOKUP) {
        reply.grants().kernelIds().forEach(kernelId -> earlier.lookedUp = kernelId);
      }
      end();
    }

    void failed(IOException failure) {
      end();
      if (mayRestart() && Errno.of(failure) == Errno.ESTALE) {
        byThread.values().removeIf(restart -> byThread.size() > MAX_THREADS && restart.isOver());
        byThread.put(request.pid(), new Restart(request, preparation));
        if (preparation != null) {
          notifier.dropFrom(request.kernelId(), -1); // So that the walk has to ask about it.
        }
      }
    }

    private void end() {
      if (earlier == null || request.pid() == UNKNOWN_THREAD) {
        return;
      } else if (endsCall()) {
        byThread.remove(request.pid(), earlier);
      } else if (!earlier.begun) {
        earlier.begun = true;
        earlier.until = System.nanoTime() + QUEUE_NANOS;
      }
    }

    private boolean endsCall() {
      return ON_ONE_INODE.contains(request.opcode()) || locksDirectory();
    }
  }

  private static final int MAX_THREADS = 256;

  private final Notifier notifier;
  private final Map<Integer, Restart> byThread = new ConcurrentHashMap<>();

  RestartedCalls(Notifier notifier) {
    this.notifier = notifier;
  }

  Call begin(PendingRequest pending) {
    Restart earlier = byThread.isEmpty() ? null : byThread.get(pending.request.pid());
    if (earlier != null && earlier.isOver()) {
      byThread.remove(pending.request.pid(), earlier);
      earlier = null;
    }
    return new Call(pending, earlier);
  }
}
