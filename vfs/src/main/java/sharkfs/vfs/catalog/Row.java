package sharkfs.vfs.catalog;

/** A key and its value. */
public record Row(Key key, byte[] value) {
  /** No less than what the row takes in a page. */
  int size() {
    return key.length() + value.length + 6;
  }
}
