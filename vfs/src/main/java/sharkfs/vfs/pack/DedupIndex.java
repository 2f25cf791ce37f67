package sharkfs.vfs.pack;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.chunker.Token;

/**
 * Remembers which chunks the volume has, in a hash table on disk. Forgetting one only costs storing
 * it again, so the file is never synced, a fault in it is a miss, and a full table drops entries.
 */
final class DedupIndex implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(DedupIndex.class);
  private static final int ENTRY_BYTES = 64;
  private static final int BUCKET_BYTES = 32 * ENTRY_BYTES;
  private static final int CHECKED_BYTES = ENTRY_BYTES - Integer.BYTES;
  private static final long MAX_BUCKETS = (1L << 30) / BUCKET_BYTES;

  private final FileChannel file;
  private final ByteBuffer bucket = ByteBuffer.allocateDirect(BUCKET_BYTES);
  private final boolean wasEmpty;
  private long buckets;

  DedupIndex(Path path) throws IOException {
    file = FileChannel.open(path, CREATE, READ, WRITE);
    wasEmpty = file.size() == 0;
    buckets = Math.max(1, Long.highestOneBit(file.size() / BUCKET_BYTES));
  }

  boolean wasEmpty() {
    return wasEmpty;
  }

  synchronized @Nullable ChunkRef find(Token token) {
    try {
      int at = load(token);
      if (at < 0) {
        return null;
      }
      ByteBuffer in = bucket.slice(at + Token.BYTES, ENTRY_BYTES - Token.BYTES);
      PackId pack = new PackId(in.getLong(), in.getLong());
      return new ChunkRef(token, in.getInt(), pack, in.getInt(), in.getInt());
    } catch (IOException e) {
      LOG.debug("Cannot read the deduplication index", e);
      return null;
    }
  }

  /** The chunk's pack must have its record already. */
  synchronized void add(ChunkRef ref) {
    ByteBuffer entry = ByteBuffer.allocate(ENTRY_BYTES);
    ref.token().write(entry);
    entry.putLong(ref.pack().high()).putLong(ref.pack().low());
    entry.putInt(ref.length()).putInt(ref.offset()).putInt(ref.sealedLength());
    entry.putInt(checksum(entry, 0));
    try {
      int at = placeFor(ref.token());
      file.write(entry.flip(), startOf(ref.token()) + at);
    } catch (IOException e) {
      LOG.debug("Cannot write the deduplication index", e);
    }
  }

  synchronized void remove(Token token) {
    try {
      int at = load(token);
      if (at >= 0) {
        file.write(ByteBuffer.allocate(ENTRY_BYTES), startOf(token) + at);
      }
    } catch (IOException e) {
      LOG.debug("Cannot write the deduplication index", e);
    }
  }

  @Override
  public synchronized void close() throws IOException {
    file.close();
  }

  private int placeFor(Token token) throws IOException {
    while (true) {
      int existing = load(token);
      if (existing >= 0) {
        return existing;
      }
      for (int at = 0; at < BUCKET_BYTES; at += ENTRY_BYTES) {
        long word = bucket.getLong(at);
        if (word == 0 || ((word ^ token.word0()) & (buckets - 1)) != 0) {
          return at;
        }
      }
      if (buckets >= MAX_BUCKETS) {
        return Math.floorMod(token.word1(), BUCKET_BYTES / ENTRY_BYTES) * ENTRY_BYTES;
      }
      grow();
    }
  }

  /** Appends a copy of the table. Each entry is then in place in one half and free in the other. */
  private void grow() throws IOException {
    long size = buckets * BUCKET_BYTES;
    ByteBuffer part = ByteBuffer.allocate((int) Math.min(size, 1 << 18));
    for (long at = 0; at < size; at += part.capacity()) {
      Arrays.fill(part.array(), (byte) 0);
      file.read(part.clear(), at);
      if (file.write(part.clear(), size + at) < part.capacity()) {
        throw new IOException("the disk is full");
      }
    }
    buckets *= 2;
  }

  /** Reads the token's bucket, and returns where in it the token's entry is, or -1. */
  private int load(Token token) throws IOException {
    file.read(bucket.clear(), startOf(token));
    while (bucket.hasRemaining()) {
      bucket.put((byte) 0);
    }
    for (int at = 0; at < BUCKET_BYTES; at += ENTRY_BYTES) {
      if (bucket.getLong(at) == token.word0()
          && Token.read(bucket.slice(at, Token.BYTES)).equals(token)
          && bucket.getInt(at + CHECKED_BYTES) == checksum(bucket, at)) {
        return at;
      }
    }
    return -1;
  }

  private long startOf(Token token) {
    return (token.word0() & (buckets - 1)) * BUCKET_BYTES;
  }

  private static int checksum(ByteBuffer entries, int at) {
    CRC32C crc = new CRC32C();
    crc.update(entries.slice(at, CHECKED_BYTES));
    return (int) crc.getValue();
  }
}
