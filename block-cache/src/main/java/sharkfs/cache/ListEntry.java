package sharkfs.cache;

import java.nio.ByteBuffer;
import java.util.zip.CRC32;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;

/**
 * One entry of a slab's list.
 *
 * @param offset where the chunk starts in the slab's data
 * @param checksum of the chunk, by {@link #checksumOf}, or {@link #NO_CHECKSUM}
 */
record ListEntry(Token token, Slot slot, int offset, int checksum) {
  static final int BYTES = 48;

  /** Release 1 writes this, so only the token can vouch for its chunks. */
  static final int NO_CHECKSUM = 0;

  /** The pin of a chunk that was pinned when the cache last ran. */
  static final int INHERITED_PIN = 1;

  private static final int CHECKED_BYTES = BYTES - Integer.BYTES;

  /**
   * Consumes a chunk, and returns its CRC32C xor its CRC32, less the lowest bit. One CRC would not
   * do: all records of one size that end in their own CRC, as Zarr's may, have the same one, and
   * could be taken for each other. The checksum shares a word with the pinned flag, of which
   * release 1 reads that bit alone, so both releases can use one cache.
   */
  static int checksumOf(ByteBuffer chunk) {
    int start = chunk.position();
    CRC32C castagnoli = new CRC32C();
    castagnoli.update(chunk);
    CRC32 ieee = new CRC32();
    ieee.update(chunk.position(start));
    return (int) (castagnoli.getValue() ^ ieee.getValue()) & ~INHERITED_PIN;
  }

  /** Consumes an entry of a heap buffer. Returns null if it is damaged or erased. */
  static @Nullable ListEntry read(ByteBuffer in, int slab, int ordinal) {
    int expected = ownChecksum(in, in.position());
    Token token = Token.read(in);
    int offset = in.getInt();
    int length = in.getInt();
    int flags = in.getInt();
    if (in.getInt() != expected || offset < 0 || length < 0 || length > Rabin.MAX_CHUNK) {
      return null;
    }
    Slot slot = new Slot(slab, ordinal, length, flags & INHERITED_PIN);
    return new ListEntry(token, slot, offset, flags & ~INHERITED_PIN);
  }

  /** To a heap buffer. */
  void write(ByteBuffer out) {
    int start = out.position();
    token.write(out);
    out.putInt(offset).putInt(length()).putInt(checksum | (slot.pinned() ? INHERITED_PIN : 0));
    out.putInt(ownChecksum(out, start));
  }

  int length() {
    return slot.length();
  }

  /** Consumes a chunk. If this is false, the token may still show that the bytes are right. */
  boolean vouchesFor(ByteBuffer chunk) {
    return checksumOf(chunk) == checksum && checksum != NO_CHECKSUM;
  }

  ListEntry withSlot(Slot newSlot) {
    return new ListEntry(token, newSlot, offset, checksum);
  }

  ListEntry withChecksum(int newChecksum) {
    return new ListEntry(token, slot, offset, newChecksum);
  }

  private static int ownChecksum(ByteBuffer entries, int start) {
    CRC32C crc = new CRC32C();
    crc.update(entries.array(), entries.arrayOffset() + start, CHECKED_BYTES);
    return (int) crc.getValue();
  }
}
