package sharkfs.e2e.model;

import sharkfs.e2e.posix.Posix;

/** A path from the tree's root or from an open directory; or, with no path, an open descriptor. */
record Place(int slot, String path) {
  static final int ROOT = -1;

  static Place of(String path) {
    return new Place(ROOT, path);
  }

  static Place descriptor(int slot) {
    return new Place(slot, "");
  }

  boolean isDescriptor() {
    return slot != ROOT && path.isEmpty();
  }

  /** The calls to which its path is relative. */
  Posix in(View view) {
    return slot == ROOT ? view.root : view.fd(slot).names();
  }

  Place parent() {
    return new Place(slot, path.substring(0, Math.max(0, path.lastIndexOf('/'))));
  }

  @Override
  public String toString() {
    return isDescriptor() ? "fd" + slot : (slot == ROOT ? "" : "fd" + slot) + "/" + path;
  }
}
