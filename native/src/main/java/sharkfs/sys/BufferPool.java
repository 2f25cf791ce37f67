package sharkfs.sys;

import java.io.Closeable;
import java.lang.ref.Cleaner;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Direct buffers for bytes in transit, in a few sizes and a bounded number of each. It never waits:
 * when it has none left, or none so large, it lends a buffer on the heap. Its memory is mapped, and
 * so leaves the JVM's allowance of direct memory to others.
 */
public final class BufferPool {
  /** The largest size is that of a pack, which only a head asks for. */
  public static final BufferPool SHARED =
      new BufferPool(
          List.of(
              new Size(128 << 10, 32),
              new Size(512 << 10, 24),
              new Size(1 << 20, 8),
              new Size(2 << 20, 12),
              new Size(9 << 20, 6)));

  private static final Cleaner CLEANER = Cleaner.create();

  /** At most {@code count} buffers of so many bytes exist. */
  record Size(int bytes, int count) {}

  /**
   * The use of one buffer. A lease whose buffer another thread may still be using must be dropped
   * instead of closed: the pool replaces the buffer once that has been collected.
   */
  public static final class Lease implements Closeable {
    private final ByteBuffer whole;
    private final ByteBuffer bytes;
    private @Nullable Stock stock;

    private Lease(ByteBuffer whole, int length, @Nullable Stock stock) {
      this.whole = whole;
      this.stock = stock;
      bytes = whole.slice(0, length);
    }

    /** Bytes that belong to no pool. */
    public static Lease of(byte[] bytes) {
      return new Lease(ByteBuffer.wrap(bytes), bytes.length, null);
    }

    /** As large as was asked for. At first it holds whatever its last user left. */
    public ByteBuffer bytes() {
      return bytes;
    }

    /** It can be repeated. */
    @Override
    public synchronized void close() {
      if (stock != null) {
        stock.add(whole);
        stock = null;
      }
    }
  }

  private static final class Stock {
    final Size size;

    /** The last in is the first out, as the processor's cache may still have it. */
    private final Deque<ByteBuffer> idle = new ArrayDeque<>();

    private int existing;

    Stock(Size size) {
      this.size = size;
    }

    @Nullable ByteBuffer take() {
      synchronized (this) {
        if (!idle.isEmpty() || existing == size.count()) {
          return idle.pollLast();
        }
        existing++;
      }
      NativeBuffer made = new NativeBuffer(size.bytes());
      long address = made.address();
      // Its slices keep it from being collected.
      CLEANER.register(made.bytes(), () -> free(address));
      return made.bytes();
    }

    synchronized void add(ByteBuffer buffer) {
      idle.addLast(buffer);
    }

    private synchronized void free(long address) {
      LibC.C.munmap(address, size.bytes());
      existing--;
    }
  }

  private final List<Stock> stocks;

  /** The smallest size comes first. */
  BufferPool(List<Size> sizes) {
    stocks = sizes.stream().map(Stock::new).toList();
  }

  public Lease take(int bytes) {
    for (Stock stock : stocks) {
      if (bytes <= stock.size.bytes()) {
        ByteBuffer buffer = stock.take();
        return buffer == null ? Lease.of(new byte[bytes]) : new Lease(buffer, bytes, stock);
      }
    }
    return Lease.of(new byte[bytes]);
  }
}
