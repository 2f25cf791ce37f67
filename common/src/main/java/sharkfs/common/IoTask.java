package sharkfs.common;

import java.io.IOException;

/** A {@link Runnable} that may fail with an I/O error. */
@FunctionalInterface
public interface IoTask {
  void run() throws IOException;
}
