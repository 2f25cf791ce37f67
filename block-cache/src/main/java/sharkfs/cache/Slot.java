package sharkfs.cache;

import java.nio.ByteBuffer;

/**
 * Where a chunk lies on disk.
 *
 * @param ordinal its place in the slab's list
 * @param pin zero, or the number of the last pin pass that wanted it
 */
record Slot(int slab, int ordinal, int offset, int length, int pin) {
  static final int BYTES = 20;

  static Slot fromBytes(byte[] bytes) {
    ByteBuffer in = ByteBuffer.wrap(bytes);
    return new Slot(in.getInt(), in.getInt(), in.getInt(), in.getInt(), in.getInt());
  }

  byte[] toBytes() {
    ByteBuffer out = ByteBuffer.allocate(BYTES);
    return out.putInt(slab).putInt(ordinal).putInt(offset).putInt(length).putInt(pin).array();
  }

  boolean pinned() {
    return pin != 0;
  }

  Slot withPin(int newPin) {
    return new Slot(slab, ordinal, offset, length, newPin);
  }

  boolean samePlaceAs(Slot other) {
    return slab == other.slab && ordinal == other.ordinal;
  }
}
