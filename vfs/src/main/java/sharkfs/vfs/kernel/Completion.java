package sharkfs.vfs.kernel;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.InterruptedIOException;
import java.util.List;

/** The end of work that other threads are doing. */
public interface Completion {
  Completion DONE = nanos -> true;

  /** Returns whether the work was done within that time. */
  @CanIgnoreReturnValue
  boolean await(long nanos) throws InterruptedIOException;

  static Completion ofAll(List<Completion> parts) {
    return nanos -> {
      long deadline = System.nanoTime() + nanos;
      for (Completion part : parts) {
        if (!part.await(deadline - System.nanoTime())) {
          return false;
        }
      }
      return true;
    };
  }
}
