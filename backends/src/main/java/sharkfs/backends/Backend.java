package sharkfs.backends;

import java.io.IOException;
import java.nio.ByteBuffer;

/** A place that keeps named objects. It may lose them, change them, or never answer. */
public interface Backend {
  /** Bytes of storage. */
  record Space(long total, long free) {}

  /**
   * Returns once the object would survive a power cut. A put may be repeated, but never changes an
   * object. Leaves the buffer's position alone.
   */
  void put(String name, ByteBuffer object) throws IOException;

  /** Returns exactly {@code length} bytes. */
  byte[] get(String name, long offset, int length) throws IOException;

  Space space() throws IOException;

  /** Names the backend in messages; holds no secret. */
  String url();
}
