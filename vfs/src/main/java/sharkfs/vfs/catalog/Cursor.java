package sharkfs.vfs.catalog;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Rows in ascending order. */
public interface Cursor {
  /** Returns null at the end. */
  @Nullable Row next() throws IOException;
}
