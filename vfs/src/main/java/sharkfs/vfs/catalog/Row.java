package sharkfs.vfs.catalog;

import java.io.IOException;

/** A key and its value. */
public record Row(Key key, byte[] value) {
  /** No less than what the row takes in a page. */
  int size() {
    return key.length() + value.length + 6;
  }

  /** Receives rows. */
  public interface Visitor {
    void visit(Row row) throws IOException;
  }
}
