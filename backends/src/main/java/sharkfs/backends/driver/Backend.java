package sharkfs.backends.driver;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import sharkfs.sys.BufferPool;

/** A place that keeps named objects. It may lose them, change them, or never answer. */
public interface Backend extends Closeable {
  Pattern NAME = Pattern.compile("[0-9a-z-]{1,128}");

  /** The most objects in a page of a listing. */
  int PAGE = 1000;

  int MAX_OBJECT = 64 << 20;

  /** For its timeout, deleting an object counts as moving this much. */
  int DELETION_BYTES = 8 << 10;

  /** Bytes of storage. */
  record Space(long total, long free) {}

  record Listed(String name, long size) {}

  /** {@code next} asks for the next page. It is null on the last; an empty page may not be that. */
  record Listing(List<Listed> objects, @Nullable String next) {}

  /** Receives the objects of a listing. */
  interface ObjectVisitor {
    void visit(Listed object) throws IOException;
  }

  /**
   * Returns once the object would survive a power cut. A put may be repeated, but a name must never
   * be given other bytes. The buffer may be direct; its position is left alone.
   */
  void put(String name, ByteBuffer object) throws IOException;

  /**
   * Returns exactly {@code length} bytes, which must be at least one.
   *
   * @throws NoSuchObjectException if the backend is there and says that the object is not
   */
  byte[] get(String name, long offset, int length) throws IOException;

  /**
   * As {@link #get}, for bytes that are encrypted and that the caller will check. They are in a
   * pooled buffer, where native code can work on them.
   */
  default BufferPool.Lease getSealed(String name, long offset, int length) throws IOException {
    byte[] bytes = get(name, offset, length);
    BufferPool.Lease range = BufferPool.SHARED.take(bytes.length);
    range.bytes().put(0, bytes);
    return range;
  }

  /** Deletes any number of objects. One that does not exist is no error. */
  void delete(List<String> names) throws IOException;

  /** One page of the objects whose names start with the prefix: the first, if there is no token. */
  Listing list(String prefix, @Nullable String token) throws IOException;

  Space space() throws IOException;

  /** Names the backend in messages; holds no secret. */
  String url();

  @Override
  default void close() {}

  /** Visits every page. It throws on any error, and on a listing that does not end. */
  default void forEach(String prefix, ObjectVisitor visitor) throws IOException {
    String token = null;
    for (int pages = 0; pages < 100_000; pages++) {
      Listing page = list(prefix, token);
      for (Listed object : page.objects()) {
        visitor.visit(object);
      }
      if (page.next() == null) {
        return;
      } else if (page.next().equals(token)) {
        break;
      }
      token = page.next();
    }
    throw new IOException(url() + ": the listing does not end");
  }

  static void checkName(String name) throws IOException {
    if (!NAME.matcher(name).matches()) {
      throw new IOException("an object's name must be 1 to 128 of a-z, 0-9 and -");
    }
  }

  static void checkPrefix(String prefix) throws IOException {
    if (!prefix.isEmpty()) {
      checkName(prefix);
    }
  }

  static void checkRange(long offset, int length) throws IOException {
    if (offset < 0 || offset > MAX_OBJECT || length < 1 || length > MAX_OBJECT) {
      throw new IOException("no object has " + length + " bytes at " + offset);
    }
  }

  /** How long a request may take: the timeout, and as much again for every 4 MiB that it moves. */
  static Duration timeLimit(Duration timeout, long bytes) {
    return timeout.plusMillis((timeout.toMillis() * bytes) >> 22);
  }
}
