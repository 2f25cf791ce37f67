package sharkfs.vfs.catalog;

import org.jspecify.annotations.Nullable;

/** A key and its new value, or null if it is to be removed. */
public record Edit(Key key, byte @Nullable [] value) {
  public int size() {
    return key.length() + (value == null ? 0 : value.length) + 6;
  }
}
