package sharkfs.cache;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The index as it was when the cache was last closed. It starts with the sizes and times of the
 * slabs that it describes, and is used only if they are all the same: a process that was killed, or
 * one of release 1, leaves it behind them. Nothing here fails the caller.
 */
final class IndexFile {
  private static final Logger LOG = LoggerFactory.getLogger(IndexFile.class);

  /** In the machine's byte order, as the pages are. */
  private static final int MAGIC = 0x53484931;

  private static final int SLAB_BYTES = 2 * Integer.BYTES + 2 * Long.BYTES;

  private final Path file;

  /** The header of the file that was loaded. */
  private @Nullable ByteBuffer loaded;

  /** The file lies beside the directory of the slabs, which thus stays as release 1 knows it. */
  IndexFile(Path slabs) {
    file = slabs.resolveSibling(slabs.getFileName() + ".index");
  }

  static long size(SlotIndex index, int slabs) {
    return headerBytes(slabs) + index.savedBytes() + Integer.BYTES;
  }

  boolean exists() {
    return Files.exists(file);
  }

  /** Returns whether the index now describes these slabs. Otherwise it is empty. */
  boolean load(SlotIndex index, Collection<Slab> slabs) {
    try (FileChannel channel = FileChannel.open(file, READ)) {
      CRC32C crc = new CRC32C();
      SlotIndex.Transfer in =
          bytes -> {
            while (bytes.hasRemaining()) {
              if (channel.read(bytes) < 0) {
                throw new EOFException("it was cut short");
              }
            }
            crc.update(bytes.flip());
          };
      ByteBuffer header = ByteBuffer.allocate(headerBytes(slabs.size()));
      in.move(header);
      if (!header.flip().equals(header(slabs))) {
        throw new IOException("the slabs have changed since it was saved");
      }
      index.load(in, channel.size() - header.limit() - Integer.BYTES);
      int expected = (int) crc.getValue();
      ByteBuffer checksum = ByteBuffer.allocate(Integer.BYTES);
      in.move(checksum);
      if (checksum.getInt(0) != expected) {
        throw new IOException("its checksum is wrong");
      }
      loaded = header;
      return true;
    } catch (IOException e) {
      LOG.debug("Rebuilding the cache's index {}: {}", file, e.getMessage());
      index.clear();
      delete();
      return false;
    }
  }

  /** It is written in place and not synced, since a torn file fails its checksum. */
  void save(SlotIndex index, Collection<Slab> slabs) {
    try {
      ByteBuffer header = header(slabs);
      if (!header.equals(loaded) || !exists()) {
        write(header, index);
      }
    } catch (IOException e) {
      LOG.debug("Cannot save the cache's index {}", file, e);
      delete();
    }
  }

  void delete() {
    loaded = null;
    try {
      Files.deleteIfExists(file);
    } catch (IOException e) {
      LOG.debug("Cannot delete the cache's index {}", file, e);
    }
  }

  private void write(ByteBuffer header, SlotIndex index) throws IOException {
    try (FileChannel channel = FileChannel.open(file, CREATE, WRITE, TRUNCATE_EXISTING)) {
      CRC32C crc = new CRC32C();
      SlotIndex.Transfer out =
          bytes -> {
            crc.update(bytes.duplicate());
            while (bytes.hasRemaining()) {
              channel.write(bytes);
            }
          };
      out.move(header);
      index.save(out);
      out.move(ByteBuffer.allocate(Integer.BYTES).putInt(0, (int) crc.getValue()));
    }
  }

  private static int headerBytes(int slabs) {
    return 2 * Integer.BYTES + slabs * SLAB_BYTES;
  }

  private static ByteBuffer header(Collection<Slab> slabs) throws IOException {
    ByteBuffer out = ByteBuffer.allocate(headerBytes(slabs.size()));
    out.order(ByteOrder.nativeOrder()).putInt(MAGIC);
    out.order(ByteOrder.BIG_ENDIAN).putInt(slabs.size());
    for (Slab slab : slabs) {
      out.putInt(slab.id()).putInt(slab.entryCount());
      out.putLong(slab.diskBytes()).putLong(slab.listChangedNanos());
    }
    return out.flip();
  }
}
