package sharkfs.vfs.pack;

import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;
import sharkfs.swarm.Chunk;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/** A chunk's name and size, and the range of a pack that holds it sealed. */
public record ChunkRef(Token token, int length, PackId pack, int offset, int sealedLength)
    implements Chunk {
  public void encode(Encoder out) {
    out.raw(token.toBytes()).varint(length);
    pack.encode(out).varint(offset).varint(sealedLength);
  }

  public byte[] toBytes() {
    Encoder out = new Encoder();
    encode(out);
    return out.toBytes();
  }

  public static ChunkRef decode(Decoder in) throws FormatException {
    return new ChunkRef(
        new Token(in.u64(), in.u64(), in.u64(), in.u64()),
        in.varint(Rabin.MAX_CHUNK),
        PackId.decode(in),
        in.varint(PackFormat.MAX_BYTES),
        in.varint(Rabin.MAX_CHUNK + Sealer.OVERHEAD));
  }

  int sealedEnd() {
    return offset + sealedLength;
  }
}
