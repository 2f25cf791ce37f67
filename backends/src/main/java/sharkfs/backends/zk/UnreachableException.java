package sharkfs.backends.zk;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** ZooKeeper did not answer in time. A change that was under way may or may not have happened. */
public final class UnreachableException extends IOException {
  UnreachableException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
