package sharkfs.net;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.net.SocketAddress;
import java.net.SocketException;

/**
 * Passes on the calls that TLS makes to the socket below it. The socket of a channel cannot be
 * extended, only wrapped.
 */
@SuppressWarnings("UnsynchronizedOverridesSynchronized") // The wrapped socket has its own locks.
class ForwardingSocket extends Socket {
  private final Socket wrapped;

  ForwardingSocket(Socket wrapped) {
    this.wrapped = wrapped;
  }

  @Override
  public void connect(SocketAddress address, int timeoutMillis) throws IOException {
    wrapped.connect(address, timeoutMillis);
  }

  @Override
  public InputStream getInputStream() throws IOException {
    return wrapped.getInputStream();
  }

  @Override
  public OutputStream getOutputStream() throws IOException {
    return wrapped.getOutputStream();
  }

  @Override
  public InetAddress getInetAddress() {
    return wrapped.getInetAddress();
  }

  @Override
  public int getPort() {
    return wrapped.getPort();
  }

  @Override
  public boolean isConnected() {
    return wrapped.isConnected();
  }

  @Override
  public boolean isClosed() {
    return wrapped.isClosed();
  }

  @Override
  public boolean isInputShutdown() {
    return wrapped.isInputShutdown();
  }

  @Override
  public boolean isOutputShutdown() {
    return wrapped.isOutputShutdown();
  }

  @Override
  public void setTcpNoDelay(boolean on) throws SocketException {
    wrapped.setTcpNoDelay(on);
  }

  @Override
  public void setKeepAlive(boolean on) throws SocketException {
    wrapped.setKeepAlive(on);
  }

  @Override
  public int getSoLinger() throws SocketException {
    return wrapped.getSoLinger();
  }

  @Override
  public int getSoTimeout() throws SocketException {
    return wrapped.getSoTimeout();
  }

  @Override
  public void setSoTimeout(int millis) throws SocketException {
    wrapped.setSoTimeout(millis);
  }

  @Override
  public void shutdownInput() throws IOException {
    wrapped.shutdownInput();
  }

  @Override
  public void shutdownOutput() throws IOException {
    wrapped.shutdownOutput();
  }

  @Override
  public void close() throws IOException {
    wrapped.close();
  }
}
