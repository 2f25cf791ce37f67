package sharkfs.net;

import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import sharkfs.common.Threads;

/** A plain connection over TCP. */
final class PlainSocket implements PlainConnection {
  /** The first byte on the wire. No TLS record starts with it. */
  static final byte MARK = 'P';

  /** The JDK copies a heap buffer through a native one as large, which each thread then keeps. */
  private static final int HEAP_STRIDE = 128 << 10;

  private static final int CHECK_MILLIS = 500;
  private static final ScheduledExecutorService DEADLINES = Threads.timer("plain-deadlines");

  private final SocketChannel channel;

  /** Periodic, as a timer for each request would wake a thread for each. */
  private final Future<?> check;

  private volatile long deadline;
  private volatile boolean aborted;

  PlainSocket(SocketChannel channel, Duration limit) throws IOException {
    this.channel = channel;
    channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
    abortAfter(limit);
    check =
        DEADLINES.scheduleWithFixedDelay(
            this::abortIfLate, CHECK_MILLIS, CHECK_MILLIS, TimeUnit.MILLISECONDS);
  }

  static PlainConnection dial(HostPort address, Duration limit) throws IOException {
    SocketChannel channel = SocketChannel.open();
    try {
      channel
          .socket()
          .connect(
              new InetSocketAddress(address.host(), address.port()),
              (int) Math.max(1, limit.toMillis()));
      channel.write(ByteBuffer.wrap(new byte[] {MARK}));
      return new PlainSocket(channel, limit);
    } catch (IOException e) {
      channel.close();
      throw e;
    }
  }

  @Override
  public void read(ByteBuffer into) throws IOException {
    for (int end = into.limit(); into.position() < end; into.limit(end)) {
      if (channel.read(limitToStride(into)) < 0) {
        throw new EOFException("the connection has ended");
      }
    }
  }

  @Override
  public void write(ByteBuffer bytes) throws IOException {
    for (int end = bytes.limit(); bytes.position() < end; bytes.limit(end)) {
      channel.write(limitToStride(bytes));
    }
  }

  @Override
  public void send(FileChannel file, long offset, int length) throws IOException {
    for (long at = offset, end = offset + length; at < end; ) {
      long count = file.transferTo(at, end - at, channel);
      if (count == 0 && file.size() <= at) {
        throw new EOFException("a file became shorter while it was being sent");
      }
      at += count;
    }
  }

  @Override
  public void abortAfter(Duration limit) {
    deadline = System.nanoTime() + limit.toNanos();
  }

  @Override
  public void abort() {
    aborted = true;
    check.cancel(false);
    try (Closeable output = channel::shutdownOutput) {
      channel.shutdownInput();
    } catch (IOException e) {
      // It has ended already.
    }
  }

  @Override
  public boolean isAborted() {
    return aborted;
  }

  @Override
  public void close() {
    check.cancel(false);
    try {
      channel.close();
    } catch (IOException e) {
      // It is closed all the same.
    }
  }

  private void abortIfLate() {
    if (System.nanoTime() - deadline > 0) {
      abort();
    }
  }

  private static ByteBuffer limitToStride(ByteBuffer bytes) {
    return bytes.isDirect() || bytes.remaining() <= HEAP_STRIDE
        ? bytes
        : bytes.limit(bytes.position() + HEAP_STRIDE);
  }
}
