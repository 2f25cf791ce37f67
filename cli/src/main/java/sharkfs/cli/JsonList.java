package sharkfs.cli;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import sharkfs.cli.home.Json;

/** Prints a JSON array of any length, an element to a line. */
final class JsonList {
  /** The latest element. It is printed once we know whether a comma follows. */
  private @Nullable String held;

  void add(Object element) throws IOException {
    Output.line(held == null ? "[" : held + ",");
    held = "  " + Json.COMPACT.toJson(element);
  }

  void end() throws IOException {
    Output.line(held == null ? "[]" : held + "\n]");
  }
}
