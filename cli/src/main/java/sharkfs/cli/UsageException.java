package sharkfs.cli;

import org.jspecify.annotations.Nullable;

/** The arguments parsed, but do not make sense. */
final class UsageException extends Exception {
  UsageException(@Nullable String message) {
    super(message);
  }
}
