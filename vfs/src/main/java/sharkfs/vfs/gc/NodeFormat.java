package sharkfs.vfs.gc;

import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/**
 * What a node shows of itself where it is present, so that an upgrade can tell what it may do.
 *
 * @param known the latest format that its release knows
 * @param adopted the format in which it is working
 */
public record NodeFormat(int known, int adopted) {
  /** It shows nothing. */
  public static final NodeFormat RELEASE_1 = new NodeFormat(1, 1);

  byte[] encode() {
    return new Encoder().u8(known).u8(adopted).toBytes();
  }

  public static NodeFormat decode(byte[] bytes) throws FormatException {
    Decoder in = new Decoder("a node's presence", bytes);
    return in.hasMore() ? new NodeFormat(in.u8(), in.u8()) : RELEASE_1;
  }
}
