package sharkfs.backends;

import static java.util.Objects.requireNonNull;

import java.io.EOFException;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Keeps each object as a file, in subdirectories named after the start of its name. */
public final class DirectoryBackend implements Backend {
  private static final int STRIDE = 256 << 10;
  private static final Pattern NAME = Pattern.compile("[0-9a-f]{32}");

  private final Path root;

  /** A put that timed out may still be running when it is repeated. */
  private final List<ReentrantLock> putLocks =
      Stream.generate(ReentrantLock::new).limit(256).toList();

  /** The directory must exist: if it is missing, its disk is probably not mounted. */
  public DirectoryBackend(Path root) {
    this.root = root;
  }

  @Override
  public void put(String name, ByteBuffer object) throws IOException {
    Path file = fileOf(name);
    ensureShelf(requireNonNull(file.getParent()));
    ReentrantLock lock = putLocks.get(Math.floorMod(name.hashCode(), putLocks.size()));
    lock.lock();
    try {
      if (!Files.exists(file)) {
        DurableFiles.write(file, object);
      } else if (Files.size(file) == object.remaining()
          && ByteBuffer.wrap(get(name, 0, object.remaining())).equals(object)) {
        DurableFiles.syncDirectory(requireNonNull(file.getParent()));
      } else {
        throw new IOException(file + " exists, with other bytes");
      }
    } finally {
      lock.unlock();
    }
  }

  @Override
  public byte[] get(String name, long offset, int length) throws IOException {
    try (FileChannel in = FileChannel.open(fileOf(name))) {
      ByteBuffer bytes = ByteBuffer.allocate(length);
      while (bytes.position() < length) {
        // In strides, since the JDK keeps a native buffer as large as each thread's largest read.
        bytes.limit(Math.min(length, bytes.position() + STRIDE));
        if (in.read(bytes, offset + bytes.position()) < 0) {
          throw new EOFException(fileOf(name) + " is too short");
        }
      }
      return bytes.array();
    }
  }

  @Override
  public Space space() throws IOException {
    File disk = root.toFile();
    if (!disk.isDirectory()) {
      throw new NoSuchFileException(root.toString());
    }
    return new Space(disk.getTotalSpace(), disk.getUsableSpace());
  }

  @Override
  public String url() {
    return "file:" + root;
  }

  /** Synchronized so that no put returns while its shelf, made by another, is not yet durable. */
  private synchronized void ensureShelf(Path shelf) throws IOException {
    if (!Files.isDirectory(root)) {
      throw new NoSuchFileException(root.toString());
    }
    DurableFiles.createDirectories(shelf);
  }

  private Path fileOf(String name) throws IOException {
    if (!NAME.matcher(name).matches()) {
      throw new IOException("an object's name must be 32 hexadecimal digits");
    }
    return root.resolve(name.substring(0, 2)).resolve(name);
  }
}
