package sharkfs.backends.request;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.DirectoryBackend;
import sharkfs.backends.driver.FriendOfflineException;
import sharkfs.backends.driver.ObjectName;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.driver.QuotaExceededException;
import sharkfs.backends.driver.RelayedBackend;
import sharkfs.backends.record.BackendTable;
import sharkfs.common.ErrorMessages;
import sharkfs.common.Threads;
import sharkfs.sys.BufferPool;

/**
 * One backend as the store uses it. Its requests run on threads of its own, so that a stall there
 * stalls nobody else, and each is timed, counted and given a timeout.
 */
public final class BackendClient implements RelayedBackend {
  private static final Logger LOG = LoggerFactory.getLogger(BackendClient.class);
  private static final int THREADS = 48;
  private static final int QUEUE = 1024;

  /** How many callers' threads a stalled disk can hold without a timeout. */
  private static final int UNTIMED = 4;

  /** With no history, a request is late after this long, and as long again for every 2 MiB. */
  private static final long FIRST_TIMER = TimeUnit.SECONDS.toNanos(1);

  /**
   * A friend that has refused an object is not offered another for this long, unless it has room.
   */
  private static final long FULL_FOR = TimeUnit.MINUTES.toNanos(10);

  private record Refused(String why, long at) {}

  /** A backend's health, best first. */
  public enum Health {
    GOOD,
    STALLED,
    SUSPECT
  }

  /** A call to the driver. */
  public interface Job<T> {
    T run(Runnable whenSlow) throws IOException;
  }

  public final int number;

  /** The URL at which it was opened. */
  final String place;

  public final boolean isFriend;

  /** Where there are friends, reads go to the lab's own disks, then to friends, then to clouds. */
  public final int distance;

  final ThreadPoolExecutor threads;
  final Duration timeout;

  /** Requests that are late and still running. */
  public final AtomicInteger overdue = new AtomicInteger();

  private final Semaphore untimed = new Semaphore(UNTIMED);
  private final Backend driver;
  private final HedgingPolicy hedging;
  private final RequestMeter meter;
  private final LatencyStats gets = new LatencyStats();
  private final LatencyStats puts = new LatencyStats();
  private volatile String lastFault = "";
  private volatile boolean offline;
  private volatile long freeWhenLastSeen = Long.MAX_VALUE;
  private volatile @Nullable Refused refused;

  BackendClient(
      int number,
      BackendTable.Row row,
      Backend driver,
      Duration timeout,
      HedgingPolicy hedging,
      RequestMeter meter) {
    this.number = number;
    place = row.url();
    isFriend = row.isFriend();
    distance = row.isDirectory() ? 0 : isFriend ? 1 : 2;
    this.driver = driver;
    this.timeout = timeout;
    this.hedging = hedging;
    this.meter = meter;
    threads =
        new ThreadPoolExecutor(
            THREADS,
            THREADS,
            30,
            TimeUnit.SECONDS,
            new ArrayBlockingQueue<>(QUEUE),
            Threads.named("backend"));
    threads.allowCoreThreadTimeOut(true);
  }

  public Job<byte[]> getting(String name, long offset, int length, OriginDemand demand) {
    return counted(
        new RequestCounts(1, 0, 0, 0, 0, length, 0),
        slow -> {
          byte[] bytes =
              driver instanceof RelayedBackend relay
                  ? relay.get(name, offset, length, demand, slow)
                  : driver.get(name, offset, length);
          checkLength(bytes.length, length);
          return bytes;
        });
  }

  /** The range is pooled, and perhaps changed by the network, only if it is {@code sealed}. */
  public Job<BufferPool.Lease> leasing(
      String name, long offset, int length, OriginDemand demand, boolean sealed) {
    if (!sealed) {
      return slow -> BufferPool.Lease.of(getting(name, offset, length, demand).run(slow));
    }
    return counted(
        new RequestCounts(1, 0, 0, 0, 0, length, 0),
        slow -> {
          BufferPool.Lease range =
              driver instanceof RelayedBackend relay
                  ? relay.getSealed(name, offset, length, demand, slow)
                  : driver.getSealed(name, offset, length);
          checkLength(range.bytes().remaining(), length);
          return range;
        });
  }

  /** Whether {@link #open} works. */
  public boolean hasFiles() {
    return driver instanceof DirectoryBackend;
  }

  /**
   * As {@link DirectoryBackend#openRange}. If this {@code isOnly} backend, nobody gains by hearing
   * that it is slow, so a few requests at a time are spared the handing over to another thread.
   */
  public FileChannel open(String name, long offset, int length, boolean isOnly, Runnable whenSlow)
      throws IOException {
    Job<FileChannel> job =
        counted(
            new RequestCounts(1, 0, 0, 0, 0, length, 0),
            slow -> ((DirectoryBackend) driver).openRange(name, offset, length));
    if (!isOnly || !untimed.tryAcquire()) {
      return HedgedRequests.runOne(this, Operation.GET, length, job, whenSlow);
    }
    try (HedgedRequests<String, FileChannel> one =
        new HedgedRequests<>(Operation.GET, length, wasted -> {})) {
      one.runHere(name, this, job);
      return requireNonNull(one.next()).result();
    } finally {
      untimed.release();
    }
  }

  @Override
  public boolean hasBulkConnection() {
    return driver instanceof RelayedBackend relay && relay.hasBulkConnection();
  }

  @Override
  public void avoidBulkConnections() {
    if (driver instanceof RelayedBackend relay) {
      relay.avoidBulkConnections();
    }
  }

  public Job<String> putting(String name, ByteBuffer object) {
    return counted(
        new RequestCounts(0, 1, 0, 0, 0, 0, object.remaining()),
        slow -> {
          if (driver instanceof RelayedBackend relay) {
            relay.put(name, object, slow);
          } else {
            driver.put(name, object);
          }
          return name;
        });
  }

  public Job<Space> measuring() {
    return slow -> driver.space();
  }

  /** Deletes an object that no record will ever name. If that fails, a sweep will find it. */
  public void discard(ObjectName name) {
    Runnable delete =
        () -> {
          try {
            deleting(List.of(name.toString())).run(() -> {});
          } catch (IOException e) {
            LOG.debug("{} stays on {} until it is swept", name, url(), e);
          }
        };
    try {
      threads.execute(delete);
    } catch (RejectedExecutionException e) {
      LOG.debug("{} stays on {} until it is swept", name, url());
    }
  }

  public LatencyStats latencies(Operation operation) {
    return operation == Operation.PUT ? puts : gets;
  }

  public Health health(Operation operation) {
    return latencies(operation).isSuspect(System.nanoTime())
        ? Health.SUSPECT
        : overdue.get() > 1 ? Health.STALLED : Health.GOOD;
  }

  public boolean isRelayed() {
    return driver instanceof RelayedBackend;
  }

  /** Nanoseconds until a request is late. A relay says so itself. */
  public long timer(Operation operation, int bytes) {
    if (isRelayed() || operation == Operation.OTHER) {
      return HedgedRequests.NEVER;
    }
    long learned = latencies(operation).timer(bytes);
    return Math.max(
        hedging.floor().toNanos(),
        learned != LatencyStats.UNKNOWN ? learned : FIRST_TIMER + ((FIRST_TIMER * bytes) >> 21));
  }

  /**
   * Like {@link #timer}, but a backend that is always slow is not waited for if a spare is fast.
   */
  public long timer(Operation operation, int bytes, @Nullable BackendClient spare) {
    long own = timer(operation, bytes);
    return spare == null || isRelayed() || spare.health(operation) != Health.GOOD
        ? own
        : Math.min(own, 4 * spare.timer(operation, bytes));
  }

  /** Ranks it last for a while. */
  public void penalize(Operation operation, IOException fault) {
    if (fault instanceof QuotaExceededException) {
      if (!isFull()) {
        LOG.warn("A friend's shards go elsewhere: {}", describe(fault));
      }
      refused = new Refused(describe(fault), System.nanoTime());
    } else if (operation != Operation.OTHER) {
      lastFault = describe(fault);
      offline = fault instanceof FriendOfflineException;
      if (latencies(operation).fail(System.nanoTime()) && !offline) {
        LOG.warn("A backend is failing: {}", lastFault);
      }
    }
  }

  public boolean isFull() {
    Refused last = refused;
    return last != null && System.nanoTime() - last.at() < FULL_FOR;
  }

  /** A friend has answered, so it is online again, and may have room again. */
  public void recordOnlineStatus(Space space) {
    if (offline) {
      offline = false;
      gets.clearFailures();
      puts.clearFailures();
    }
    if (space.free() > freeWhenLastSeen) {
      refused = null;
    }
    freeWhenLastSeen = space.free();
  }

  Optional<String> problem() {
    long now = System.nanoTime();
    if (!offline && (gets.isSuspect(now) || puts.isSuspect(now))) {
      return Optional.of(lastFault);
    }
    return Optional.ofNullable(refused).filter(last -> isFull()).map(Refused::why);
  }

  public String describe(IOException fault) {
    return url() + ": " + ErrorMessages.describe(fault);
  }

  @Override
  public void put(String name, ByteBuffer object, Runnable whenSlow) throws IOException {
    HedgedRequests.runOne(this, Operation.PUT, object.remaining(), putting(name, object), whenSlow);
  }

  @Override
  public byte[] get(String name, long offset, int length, OriginDemand demand, Runnable whenSlow)
      throws IOException {
    return HedgedRequests.runOne(
        this, Operation.GET, length, getting(name, offset, length, demand), whenSlow);
  }

  @Override
  public void delete(List<String> names) throws IOException {
    for (int from = 0; from < names.size(); from += PAGE) {
      List<String> some = List.copyOf(names.subList(from, Math.min(names.size(), from + PAGE)));
      HedgedRequests.runOne(
          this, Operation.OTHER, some.size() * DELETION_BYTES, deleting(some), () -> {});
    }
  }

  @Override
  public Listing list(String prefix, @Nullable String token) throws IOException {
    Job<Listing> list =
        counted(new RequestCounts(0, 0, 1, 0, 0, 0, 0), slow -> driver.list(prefix, token));
    return HedgedRequests.runOne(this, Operation.OTHER, 0, list, () -> {});
  }

  @Override
  public Space space() throws IOException {
    return HedgedRequests.runOne(this, Operation.OTHER, 0, measuring(), () -> {});
  }

  @Override
  public String url() {
    return driver.url();
  }

  @Override
  public void close() {
    threads.shutdown();
    driver.close();
  }

  private static void checkLength(int sent, int asked) throws IOException {
    if (sent != asked) {
      throw new IOException("it sent " + sent + " bytes, not " + asked);
    }
  }

  private Job<List<String>> deleting(List<String> names) {
    return counted(
        new RequestCounts(0, 0, 0, names.size(), 0, 0, 0),
        slow -> {
          driver.delete(names);
          return names;
        });
  }

  /** What goes through a relay is counted there. */
  private <T> Job<T> counted(RequestCounts cost, Job<T> job) {
    return isRelayed()
        ? job
        : slow -> {
          try {
            T result = job.run(slow);
            meter.add(number, cost);
            return result;
          } catch (IOException e) {
            meter.add(number, cost.failed());
            throw e;
          }
        };
  }
}
