package sharkfs.cache;

import java.nio.ByteBuffer;
import sharkfs.chunker.Token;

/**
 * A chunk on its way to a slab. Nobody moves the position of {@code bytes}.
 *
 * @param checksum taken when the bytes were checked against the token. A chunk that moves between
 *     slabs keeps it, so that damage on the way is still found.
 */
record VerifiedChunk(Token token, ByteBuffer bytes, int checksum) {
  VerifiedChunk(Token token, ByteBuffer bytes) {
    this(token, bytes, ListEntry.checksumOf(bytes.duplicate()));
  }

  int length() {
    return bytes.remaining();
  }
}
