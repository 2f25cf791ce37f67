package sharkfs.vfs.write;

import java.io.IOException;
import java.nio.ByteBuffer;

/** One version of a file's bytes. */
record FileState(long version, long size, Bytes bytes) {
  /** Bytes by their offsets in the file. */
  interface Bytes {
    Bytes ZEROS = (offset, out) -> out.put(new byte[out.remaining()]);

    /** Fills the buffer. */
    void read(long offset, ByteBuffer out) throws IOException;
  }

  /** As a page holds them: with zeros beyond the end of the file. */
  void read(long offset, ByteBuffer out) throws IOException {
    int within = (int) Math.max(0, Math.min(out.remaining(), size - offset));
    if (within > 0) {
      bytes.read(offset, out.slice(out.position(), within));
    }
    Bytes.ZEROS.read(offset + within, out.position(out.position() + within));
  }
}
