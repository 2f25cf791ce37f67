package sharkfs.vfs.pack;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import sharkfs.backends.ValueStore;
import sharkfs.chunker.Token;
import sharkfs.sys.BufferPool;

/** A pack that is being filled with sealed chunks. */
final class PackBuffer {
  private static final int SMALLEST = 8 << 10;
  private static final int GROWTH = 4;
  private static final int LARGEST_ON_HEAP = 128 << 10;

  final PackId id = PackId.random();
  final List<ChunkRef> contents = new ArrayList<>();

  private final int packBytes;
  private final boolean likelyToFill;
  private BufferPool.Lease lease = BufferPool.Lease.of(PackFormat.header());
  private int size = lease.bytes().capacity();

  PackBuffer(int packBytes, boolean likelyToFill) {
    this.packBytes = packBytes;
    this.likelyToFill = likelyToFill;
  }

  /** A small buffer is on the heap, so a command that writes little need not bind the C library. */
  static BufferPool.Lease take(int bytes) {
    return bytes <= LARGEST_ON_HEAP
        ? BufferPool.Lease.of(new byte[bytes])
        : BufferPool.SHARED.take(bytes);
  }

  @CanIgnoreReturnValue
  ChunkRef add(Token token, int length, ByteBuffer sealed) {
    ChunkRef ref = new ChunkRef(token, length, id, size, sealed.remaining());
    append(sealed);
    contents.add(ref);
    return ref;
  }

  boolean isFull() {
    return !hasRoomFor(1, 1);
  }

  boolean hasRoomFor(long moreBytes, int moreChunks) {
    return size + moreBytes <= packBytes && contents.size() + moreChunks <= PackFormat.MAX_CHUNKS;
  }

  /** Ends it with its table of contents, stores it, and returns its size. Call it once. */
  int store(ValueStore values, ChunkSealer sealer) throws IOException {
    append(ByteBuffer.wrap(PackFormat.trailer(sealer, id, contents)));
    values.putPooled(id.key(), lease.bytes().slice(0, size), lease::close);
    return size;
  }

  private void append(ByteBuffer more) {
    int needed = size + more.remaining();
    if (needed > lease.bytes().capacity()) {
      int whole = packBytes + packBytes / 32;
      int roomy = likelyToFill ? whole : Math.max(SMALLEST, GROWTH * lease.bytes().capacity());
      BufferPool.Lease larger = take(Math.max(needed, roomy >= packBytes ? whole : roomy));
      larger.bytes().put(0, lease.bytes(), 0, size);
      lease.close();
      lease = larger;
    }
    lease.bytes().put(size, more, more.position(), more.remaining());
    size = needed;
  }
}
