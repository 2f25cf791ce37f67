package sharkfs.backends.driver;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.locks.ReentrantLock;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.common.DurableFiles;
import sharkfs.common.ErrorMessages;
import sharkfs.sys.BufferPool;

/** Keeps each object as a file, in subdirectories named after the start of its name. */
public final class DirectoryBackend implements Backend {
  private static final int STRIDE = 256 << 10;
  private static final Pattern SUBDIRECTORY = Pattern.compile("[0-9a-z-]{2}");
  private static final Path NOWHERE = Path.of("/dev/null");
  private static final Duration ABANDONED = Duration.ofDays(1);

  private final Path root;
  private final int pageSize;

  /** A put that timed out may still be running when it is repeated. */
  private final List<ReentrantLock> putLocks =
      Stream.generate(ReentrantLock::new).limit(256).toList();

  /** The directory must exist: if it is missing, its disk is probably not mounted. */
  public DirectoryBackend(Path root) {
    this(root, PAGE);
  }

  public DirectoryBackend(Path root, int pageSize) {
    this.root = root;
    this.pageSize = pageSize;
  }

  @Override
  public void put(String name, ByteBuffer object) throws IOException {
    Path file = fileOf(name);
    ensureSubdirectory(requireNonNull(file.getParent()));
    ReentrantLock lock = putLocks.get(Math.floorMod(name.hashCode(), putLocks.size()));
    lock.lock();
    try {
      if (!Files.exists(file)) {
        DurableFiles.write(file, object);
      } else if (Files.size(file) == object.remaining()
          && (!object.hasRemaining()
              || ByteBuffer.wrap(get(name, 0, object.remaining())).equals(object))) {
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
    Backend.checkRange(offset, length);
    try (FileChannel in = open(name)) {
      return read(in, fileOf(name), offset, ByteBuffer.allocate(length)).array();
    }
  }

  @Override
  public BufferPool.Lease getSealed(String name, long offset, int length) throws IOException {
    Backend.checkRange(offset, length);
    BufferPool.Lease range = BufferPool.SHARED.take(length);
    try (FileChannel in = open(name)) {
      read(in, fileOf(name), offset, range.bytes());
      return range;
    } catch (IOException e) {
      range.close();
      throw e;
    }
  }

  /**
   * Opens an object's file, and has the kernel read a range of it into its cache. So a disk that is
   * slow or failing shows that here, and not halfway through sending the range.
   */
  public FileChannel openRange(String name, long offset, int length) throws IOException {
    Backend.checkRange(offset, length);
    FileChannel file = open(name);
    try (FileChannel nowhere = FileChannel.open(NOWHERE, StandardOpenOption.WRITE)) {
      for (long at = offset, end = offset + length; at < end; ) {
        long count = file.transferTo(at, end - at, nowhere);
        if (count == 0) {
          throw new EOFException(fileOf(name) + " is too short");
        }
        at += count;
      }
      return file;
    } catch (IOException e) {
      file.close();
      throw e;
    }
  }

  @Override
  public void delete(List<String> names) throws IOException {
    requireRoot();
    for (String name : names) {
      Files.deleteIfExists(fileOf(name));
    }
  }

  /** The token is the last name of the page before. */
  @Override
  public Listing list(String prefix, @Nullable String token) throws IOException {
    Backend.checkPrefix(prefix);
    String after = token == null ? "" : token;
    List<Listed> page = new ArrayList<>();
    for (String subdirectory : namesIn(root)) {
      if (!SUBDIRECTORY.matcher(subdirectory).matches()
          || !(subdirectory.startsWith(prefix) || prefix.startsWith(subdirectory))
          || (!after.isEmpty() && subdirectory.compareTo(subdirectoryOf(after)) < 0)
          || Files.isRegularFile(root.resolve(subdirectory))) {
        continue;
      }
      for (String name : namesIn(root.resolve(subdirectory))) {
        Path file = root.resolve(subdirectory).resolve(name);
        if (name.endsWith(DurableFiles.PARTIAL)) {
          removeIfAbandoned(file);
        } else if (name.startsWith(prefix)
            && name.compareTo(after) > 0
            && NAME.matcher(name).matches()
            && subdirectoryOf(name).equals(subdirectory)) {
          try {
            page.add(new Listed(name, Files.size(file)));
          } catch (NoSuchFileException e) {
            // Deleted since its subdirectory was read.
          }
          if (page.size() == pageSize) {
            return new Listing(page, name);
          }
        }
      }
    }
    return new Listing(page, null);
  }

  @Override
  public Space space() throws IOException {
    requireRoot();
    return new Space(root.toFile().getTotalSpace(), root.toFile().getUsableSpace());
  }

  /** Empty if there is no such object. */
  public OptionalLong sizeOf(String name) throws IOException {
    try {
      return OptionalLong.of(Files.size(fileOf(name)));
    } catch (NoSuchFileException e) {
      return OptionalLong.empty();
    }
  }

  /** Removes what puts that crashed have left. No put must be under way, in any process. */
  public void removePartials() throws IOException {
    for (String subdirectory : namesIn(root)) {
      if (SUBDIRECTORY.matcher(subdirectory).matches()
          && Files.isDirectory(root.resolve(subdirectory))) {
        for (String name : namesIn(root.resolve(subdirectory))) {
          if (name.endsWith(DurableFiles.PARTIAL)) {
            Files.delete(root.resolve(subdirectory).resolve(name));
          }
        }
      }
    }
  }

  @Override
  public String url() {
    return "file:" + root;
  }

  private FileChannel open(String name) throws IOException {
    try {
      return FileChannel.open(fileOf(name));
    } catch (NoSuchFileException e) {
      requireRoot();
      throw new NoSuchObjectException(name);
    }
  }

  /** Fills a buffer from its start, and returns it, ready to be read. */
  @CanIgnoreReturnValue
  private static ByteBuffer read(FileChannel in, Path file, long offset, ByteBuffer bytes)
      throws IOException {
    for (int length = bytes.limit(); bytes.position() < length; ) {
      // In strides, since the JDK keeps a native buffer as large as each thread's largest read.
      bytes.limit(Math.min(length, bytes.position() + STRIDE));
      if (in.read(bytes, offset + bytes.position()) < 0) {
        throw new EOFException(file + " is too short");
      }
    }
    return bytes.flip();
  }

  private static List<String> namesIn(Path directory) throws IOException {
    try (Stream<Path> files = Files.list(directory)) {
      return files.map(file -> file.getFileName().toString()).sorted().toList();
    } catch (UncheckedIOException e) {
      throw new IOException(ErrorMessages.describe(e), e);
    }
  }

  /** A put that crashed leaves a file that no name refers to, so nobody else could delete it. */
  private static void removeIfAbandoned(Path partial) {
    String name = partial.getFileName().toString();
    try {
      if (ObjectName.parse(name.substring(0, name.lastIndexOf('.'))) != null
          && Files.getLastModifiedTime(partial)
              .toInstant()
              .plus(ABANDONED)
              .isBefore(Instant.now())) {
        Files.delete(partial);
      }
    } catch (IOException e) {
      // It has been finished, or the disk is read-only.
    }
  }

  /**
   * Synchronized so that no put returns while its subdirectory, made by another, is not yet
   * durable.
   */
  private synchronized void ensureSubdirectory(Path subdirectory) throws IOException {
    requireRoot();
    DurableFiles.createDirectories(subdirectory);
  }

  private void requireRoot() throws IOException {
    if (!Files.isDirectory(root)) {
      throw new NoSuchFileException(root.toString());
    }
  }

  private Path fileOf(String name) throws IOException {
    Backend.checkName(name);
    return root.resolve(subdirectoryOf(name)).resolve(name);
  }

  /** The padding sorts first, so subdirectories are in the order of their names. */
  private static String subdirectoryOf(String name) {
    return (name + "-").substring(0, 2);
  }
}
