package sharkfs.cache;

/**
 * What the index knows of a chunk. The slab's list has the rest, and the last word.
 *
 * @param ordinal its place in the slab's list
 * @param pin zero, or the number of the last pin pass that wanted it
 */
record Slot(int slab, int ordinal, int length, int pin) {
  boolean pinned() {
    return pin != 0;
  }

  Slot withPin(int newPin) {
    return new Slot(slab, ordinal, length, newPin);
  }

  boolean samePlaceAs(Slot other) {
    return slab == other.slab && ordinal == other.ordinal;
  }
}
