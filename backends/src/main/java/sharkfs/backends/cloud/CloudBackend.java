package sharkfs.backends.cloud;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.NoSuchObjectException;
import sharkfs.common.ErrorMessages;
import sharkfs.common.Threads;
import sharkfs.sys.BufferPool;

/**
 * A bucket or a container. It retries after throttling and broken connections, and renews its keys.
 */
public final class CloudBackend implements Backend {
  private static final int TRIES = 5;
  private static final long FIRST_PAUSE_MILLIS = 50;
  private static final int MAX_TOKEN = 8 << 10;
  private static final int SINGLE_DELETES_AT_ONCE = 16;

  /** A cloud has no size, but {@code df} needs a number. */
  private static final long ROOM = 1L << 50;

  private interface Call<T> {
    T on(CloudService service) throws IOException;
  }

  private final CloudUrl url;
  private final CloudKeys.Source keys;
  private final Duration timeout;
  private final int pageSize;
  private final RandomGenerator jitter;
  private @Nullable CloudService service;
  private volatile boolean refusesBatches;

  /** It connects to nothing, and loads no SDK, until it is used. */
  public CloudBackend(
      CloudUrl url, CloudKeys.Source keys, Duration timeout, int pageSize, RandomGenerator jitter) {
    this.pageSize = pageSize;
    this.url = url;
    this.keys = keys;
    this.timeout = timeout;
    this.jitter = jitter;
  }

  @Override
  public void put(String name, ByteBuffer object) throws IOException {
    String key = keyOf(name);
    byte[] md5 = md5(object);
    retrying(
        "put an object",
        cloud -> {
          cloud.put(key, object.duplicate(), md5);
          return key;
        });
  }

  @Override
  public byte[] get(String name, long offset, int length) throws IOException {
    Backend.checkRange(offset, length);
    byte[] bytes = new byte[length];
    read(name, offset, ByteBuffer.wrap(bytes));
    return bytes;
  }

  @Override
  public BufferPool.Lease getSealed(String name, long offset, int length) throws IOException {
    Backend.checkRange(offset, length);
    BufferPool.Lease range = BufferPool.SHARED.take(length);
    try {
      read(name, offset, range.bytes());
      return range;
    } catch (IOException e) {
      range.close();
      throw e;
    }
  }

  private void read(String name, long offset, ByteBuffer into) throws IOException {
    String key = keyOf(name);
    CloudService.Part part =
        retrying("get an object", cloud -> cloud.get(key, offset, into))
            .orElseThrow(() -> new NoSuchObjectException(name));
    String range = part.contentRange();
    if (range == null ? offset > 0 : !range.startsWith("bytes " + offset + "-")) {
      throw new IOException("the answer is not the range that was asked for");
    } else if (part.length() != into.remaining()) {
      throw new IOException(
          "the answer is too " + (part.length() < into.remaining() ? "short" : "long"));
    }
  }

  @Override
  public void delete(List<String> names) throws IOException {
    List<String> all = new ArrayList<>();
    for (String name : names) {
      all.add(keyOf(name));
    }
    for (int from = 0; from < all.size(); ) {
      List<String> some = all.subList(from, Math.min(all.size(), from + service().batchLimit()));
      deleteBatch(some);
      from += some.size();
    }
  }

  @Override
  public Listing list(String prefix, @Nullable String token) throws IOException {
    Backend.checkPrefix(prefix);
    Listing page =
        retrying("list objects", cloud -> cloud.list(url.prefix() + prefix, token, pageSize));
    String next = page.next();
    if (page.objects().size() > PAGE || (next != null && next.length() > MAX_TOKEN)) {
      throw new IOException("a page of the listing is too long");
    }
    // The bucket may hold other things too.
    return new Listing(
        page.objects().stream()
            .filter(object -> object.name().startsWith(url.prefix() + prefix))
            .map(
                object -> new Listed(object.name().substring(url.prefix().length()), object.size()))
            .filter(object -> NAME.matcher(object.name()).matches())
            .toList(),
        next);
  }

  @Override
  public Space space() {
    return new Space(ROOM, ROOM);
  }

  @Override
  public String url() {
    return url.toString();
  }

  /** Empty if what is deleted is gone at once, or if there is no telling. */
  public Optional<BucketRetention> retention() {
    try {
      return service().retention(keyOf("probe-" + UUID.randomUUID()));
    } catch (IOException e) {
      return Optional.empty();
    }
  }

  /**
   * Some compatible services lack batches, and some refuse the checksum that the SDK adds to one.
   */
  private void deleteBatch(List<String> batch) throws IOException {
    if (refusesBatches) {
      deleteSingly(batch);
      return;
    }
    try {
      retrying(
          "delete objects",
          cloud -> {
            cloud.delete(batch);
            return batch;
          });
    } catch (CloudException refusal) {
      if (!refusal.mayBeUnsupported()) {
        throw refusal;
      }
      try {
        deleteOne(batch.get(0));
      } catch (CloudException e) {
        throw refusal.remedy == CloudException.Remedy.RELOAD_KEYS ? refusal : e;
      }
      refusesBatches = true;
      deleteSingly(batch.subList(1, batch.size()));
    }
  }

  /** Several at once, or a page of them would not finish within its timeout. */
  private void deleteSingly(List<String> batch) throws IOException {
    ExecutorService threads =
        Executors.newFixedThreadPool(SINGLE_DELETES_AT_ONCE, Threads.named("delete"));
    try {
      for (Future<String> each :
          batch.stream().map(key -> threads.submit(() -> deleteOne(key))).toList()) {
        each.get();
      }
    } catch (ExecutionException e) {
      throw e.getCause() instanceof IOException fault
          ? fault
          : new IOException(ErrorMessages.describe(e), e);
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while deleting");
    } finally {
      threads.shutdownNow();
    }
  }

  @CanIgnoreReturnValue
  private String deleteOne(String key) throws IOException {
    return retrying(
        "delete an object",
        cloud -> {
          cloud.deleteOne(key);
          return key;
        });
  }

  @CanIgnoreReturnValue
  private <T> T retrying(String request, Call<T> call) throws IOException {
    long deadline = System.nanoTime() + timeout.toNanos();
    boolean reloaded = false;
    for (int tries = 1; ; tries++) {
      CloudService cloud = service();
      try {
        return call.on(cloud);
      } catch (CloudException e) {
        long backoff = FIRST_PAUSE_MILLIS << (tries - 1);
        long pause =
            TimeUnit.MILLISECONDS.toNanos(
                Math.max(e.retryAfter.toMillis(), backoff + jitter.nextLong(backoff)));
        if (e.remedy == CloudException.Remedy.RELOAD_KEYS && !reloaded) {
          reloaded = true;
          forget(cloud);
        } else if (e.remedy == CloudException.Remedy.WAIT
            && tries < TRIES
            && deadline - System.nanoTime() > pause) {
          sleep(pause);
        } else {
          throw e.in(request);
        }
      }
    }
  }

  private synchronized CloudService service() throws IOException {
    if (service == null) {

      try {
        service = CloudServices.open(url, keys.load(), timeout);
      } catch (RuntimeException e) {
        // Its message is left out, since that may quote a key.
        throw new IOException(
            "its URL or its keys are malformed (" + e.getClass().getSimpleName() + ")");
      }
    }
    return service;
  }

  @SuppressWarnings("ReferenceEquality") // Another thread may have replaced it already.
  private synchronized void forget(CloudService stale) {
    if (service == stale) {
      service = null;
    }
  }

  private String keyOf(String name) throws IOException {
    Backend.checkName(name);
    return url.prefix() + name;
  }

  private static void sleep(long nanos) throws InterruptedIOException {
    try {
      TimeUnit.NANOSECONDS.sleep(nanos);
    } catch (InterruptedException e) {
      throw new InterruptedIOException("interrupted while waiting for a busy service");
    }
  }

  /** With this the service refuses an object that was damaged on the way. */
  private static byte[] md5(ByteBuffer object) {
    try {
      MessageDigest digest = MessageDigest.getInstance("MD5");
      digest.update(object.duplicate());
      return digest.digest();
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("this JDK lacks MD5", e);
    }
  }
}
