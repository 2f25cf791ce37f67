package sharkfs.backends.cloud;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;

/** One request each to a cloud, with no retries. Keys are whole, with the backend's prefix. */
interface CloudService {

  /** How much of an object has come, and the Content-Range header that came with it. */
  record Part(int length, @Nullable String contentRange) {}

  void put(String key, ByteBuffer object, byte[] md5) throws IOException;

  /**
   * Asks for as many bytes as remain in the buffer, and leaves its position alone. Empty if the
   * bucket has no such object.
   */
  Optional<Part> get(String key, long offset, ByteBuffer into) throws IOException;

  /** The most that {@link #delete} takes. */
  int batchLimit();

  void delete(List<String> keys) throws IOException;

  void deleteOne(String key) throws IOException;

  /** Finds out with no more permission than a volume needs. It may put and delete the key. */
  Optional<BucketRetention> retention(String key) throws IOException;

  Backend.Listing list(String prefix, @Nullable String token, int limit) throws IOException;
}
