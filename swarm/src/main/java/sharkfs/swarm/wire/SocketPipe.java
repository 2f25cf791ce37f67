package sharkfs.swarm.wire;

import static java.util.Objects.requireNonNull;

import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.CancelledKeyException;
import java.nio.channels.SelectionKey;
import java.nio.channels.SocketChannel;
import org.jspecify.annotations.Nullable;
import sharkfs.common.IoTask;
import sharkfs.net.SelectorLoop;

/** A TCP connection that the loop watches. */
final class SocketPipe implements Pipe {
  /** Small messages are read this much at a time, which bounds one peer's turn on the loop. */
  private static final int LEAST_READ = 16 << 10;

  /**
   * The JDK copies through a native buffer as large as each thread's largest call, and keeps it.
   */
  private static final int STRIDE = 256 << 10;

  private static final ThreadLocal<ByteBuffer> ARRIVING =
      ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(STRIDE));

  private final SelectorLoop loop;
  private final @Nullable InetSocketAddress peer;
  private volatile @Nullable SocketChannel channel;
  private @Nullable SelectionKey key;
  private @Nullable End end;
  private @Nullable ByteBuffer unread;
  private @Nullable ByteBuffer unwritten;
  private boolean closed;

  private SocketPipe(
      SelectorLoop loop, @Nullable SocketChannel channel, @Nullable InetSocketAddress peer) {
    this.loop = loop;
    this.channel = channel;
    this.peer = peer;
  }

  static Pipe to(InetSocketAddress peer, SelectorLoop loop) {
    return new SocketPipe(loop, null, peer);
  }

  static Pipe of(SocketChannel accepted, SelectorLoop loop) {
    return new SocketPipe(loop, accepted, null);
  }

  @Override
  public void start(End user) {
    loop.execute(
        () -> {
          end = user;
          attempt(this::open);
        });
  }

  @Override
  public boolean write(ByteBuffer bytes) {
    try {
      if (push(bytes)) {
        return true;
      }
      ByteBuffer rest = ByteBuffer.allocate(bytes.remaining()).put(bytes).flip();
      loop.execute(() -> attempt(() -> unwritten = rest));
    } catch (IOException e) {
      loop.execute(() -> shut(e));
    }
    return false;
  }

  @Override
  public void resume() {
    loop.execute(() -> attempt(this::feedUnread));
  }

  @Override
  public void close() {
    loop.execute(() -> shut(null));
  }

  private void open() throws IOException {
    SocketChannel socket = channel == null ? SocketChannel.open() : channel;
    channel = socket;
    socket.configureBlocking(false);
    socket.setOption(StandardSocketOptions.TCP_NODELAY, true);
    key = loop.watch(socket, 0, () -> attempt(this::handleEvents));
    if (peer == null || socket.connect(peer)) {
      requireNonNull(end).opened();
    }
  }

  private void handleEvents() throws IOException {
    SelectionKey ready = requireNonNull(key);
    if (ready.isConnectable() && requireNonNull(channel).finishConnect()) {
      requireNonNull(end).opened();
    }
    if (ready.isWritable() && unwritten != null && push(unwritten)) {
      unwritten = null;
      requireNonNull(end).drained();
    }
    if (ready.isReadable() && unread == null) {
      pull();
    }
  }

  private void pull() throws IOException {
    int bytesWanted = requireNonNull(end).bytesWanted();
    if (bytesWanted > 0) {
      ByteBuffer bytes = ARRIVING.get().clear().limit(Math.min(STRIDE, bytesWanted + LEAST_READ));
      if (requireNonNull(channel).read(bytes) < 0) {
        throw new EOFException("the peer has hung up");
      }
      requireNonNull(end).read(bytes.flip());
      if (bytes.hasRemaining()) {
        unread = ByteBuffer.allocate(bytes.remaining()).put(bytes).flip();
      }
    }
  }

  private void feedUnread() throws IOException {
    ByteBuffer bytes = unread;
    if (bytes != null) {
      requireNonNull(end).read(bytes);
      unread = bytes.hasRemaining() ? bytes : null;
    }
  }

  private boolean push(ByteBuffer bytes) throws IOException {
    while (bytes.hasRemaining()) {
      ByteBuffer part = bytes.slice(bytes.position(), Math.min(STRIDE, bytes.remaining()));
      bytes.position(bytes.position() + requireNonNull(channel).write(part));
      if (part.hasRemaining()) {
        return false;
      }
    }
    return true;
  }

  /** Takes a step on the loop, and then says what to wait for. Any failure ends the connection. */
  private void attempt(IoTask step) {
    try {
      if (!closed) {
        step.run();
        requireNonNull(key).interestOps(interests());
      }
    } catch (IOException e) {
      shut(e);
    } catch (CancelledKeyException e) {
      shut(null);
    } catch (RuntimeException | Error e) {
      shut(null);
      throw e;
    }
  }

  private int interests() {
    if (requireNonNull(channel).isConnectionPending()) {
      return SelectionKey.OP_CONNECT;
    }
    boolean wantsBytes = requireNonNull(end).bytesWanted() > 0;
    if (wantsBytes && unread != null) {
      resume();
    }
    return (wantsBytes && unread == null ? SelectionKey.OP_READ : 0)
        | (unwritten != null ? SelectionKey.OP_WRITE : 0);
  }

  private void shut(@Nullable IOException cause) {
    if (!closed) {
      closed = true;
      unread = null;
      unwritten = null;
      try {
        if (channel != null) {
          channel.close();
        }
      } catch (IOException e) {
        // It is closed all the same.
      }
      requireNonNull(end).closed(cause);
    }
  }
}
