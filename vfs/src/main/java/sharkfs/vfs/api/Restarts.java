package sharkfs.vfs.api;

import sharkfs.common.IoTask;

/**
 * Lets a call ask the kernel to start its system call again. On ESTALE the kernel gives up its
 * locks, looks every name of the path up anew, and repeats the call; but it does so only once.
 */
public final class Restarts {
  /** What the driver knows of the request that this thread is serving. */
  public interface Request {
    /** For calls that cannot be restarted. */
    Request NONE = new Request() {};

    /** Whether ESTALE would be retried, and not reach the program. */
    default boolean mayRestart() {
      return false;
    }

    /** Whether the kernel holds a directory's lock until the reply. */
    default boolean locksDirectory() {
      return false;
    }

    /** Whether it holds this one's. */
    default boolean locks(long directory) {
      return false;
    }

    /** Has the work done when the call comes back, before the kernel takes its locks again. */
    default void beforeRepeating(IoTask work) {}
  }

  private static final ThreadLocal<Request> CURRENT = ThreadLocal.withInitial(() -> Request.NONE);

  private Restarts() {}

  public static void serve(Request request) {
    CURRENT.set(request);
  }

  public static Request current() {
    return CURRENT.get();
  }
}
