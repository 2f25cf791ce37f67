package sharkfs.backends;

import java.io.IOException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;

/**
 * What ZooKeeper knows of a value.
 *
 * @param object its name on the backends
 * @param holders the numbers of the backends that have it
 */
record ValueRecord(String object, int size, byte[] sha256, List<Integer> holders) {
  private static final byte FORMAT = 1;

  byte[] encode() {
    ByteBuffer out = ByteBuffer.allocate(1 + 16 + 4 + 32 + 1 + 2 * holders.size());
    out.put(FORMAT).put(HexFormat.of().parseHex(object)).putInt(size).put(sha256);
    out.put((byte) holders.size());
    holders.forEach(holder -> out.putShort(holder.shortValue()));
    return out.array();
  }

  static ValueRecord decode(byte[] bytes) throws IOException {
    try {
      ByteBuffer in = ByteBuffer.wrap(bytes);
      if (in.get() != FORMAT) {
        throw new IOException("a value's record is in a later format; upgrade Shark");
      }
      byte[] object = new byte[16];
      byte[] sha256 = new byte[32];
      int size = in.get(object).getInt();
      int count = in.get(sha256).get() & 0xff;
      List<Integer> holders = new ArrayList<>();
      while (holders.size() < count) {
        holders.add(in.getShort() & 0xffff);
      }
      return new ValueRecord(HexFormat.of().formatHex(object), size, sha256, holders);
    } catch (BufferUnderflowException e) {
      throw new IOException("a value's record is cut short", e);
    }
  }
}
