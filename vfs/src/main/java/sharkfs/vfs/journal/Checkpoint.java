package sharkfs.vfs.journal;

import org.jspecify.annotations.Nullable;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.pack.ChunkRef;

/** The catalog's tree as it stood before {@code epoch} began. A null root is the empty tree. */
record Checkpoint(long epoch, @Nullable ChunkRef root) {
  private static final int FORMAT = 1;

  byte[] encode() {
    Encoder out = new Encoder().u8(FORMAT).varint(epoch);
    if (root != null) {
      root.encode(out);
    }
    return out.toBytes();
  }

  static Checkpoint decode(byte[] bytes) throws FormatException {
    Decoder in = new Decoder("the checkpoint", bytes);
    in.expectFormat(FORMAT);
    return new Checkpoint(in.varint(), in.hasMore() ? ChunkRef.decode(in) : null);
  }
}
