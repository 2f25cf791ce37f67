package sharkfs.vfs.codec;

import java.io.IOException;

/** Stored bytes that this release cannot make sense of. */
public final class FormatException extends IOException {
  public FormatException(String message) {
    super(message);
  }
}
