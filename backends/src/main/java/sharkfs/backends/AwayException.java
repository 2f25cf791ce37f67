package sharkfs.backends;

import java.io.IOException;

/** A friend cannot be reached. Friends' machines are often off, so this is no fault. */
public final class AwayException extends IOException {
  public AwayException(String message) {
    super(message);
  }
}
