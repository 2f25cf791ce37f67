package sharkfs.backends.zk;

import java.net.InetSocketAddress;
import java.util.Collection;
import org.apache.zookeeper.client.ConnectStringParser;
import org.apache.zookeeper.client.HostProvider;
import org.apache.zookeeper.client.StaticHostProvider;

/**
 * Keeps the requests of one client from reaching a server that has not passed its {@link
 * ConnectionCheck}. The client holds a request that is made just after a connection is lost, and
 * sends it on the next. It asks for an address before each attempt to connect, and fails all that
 * it holds if it gets none. So it gets none until the calls of the last connection have ended.
 */
final class ReconnectGate implements HostProvider {
  private final HostProvider servers;
  private boolean open;
  private int attempts;
  private int calls;
  private boolean mayHoldRequests;

  ReconnectGate(String hosts) {
    servers = new StaticHostProvider(new ConnectStringParser(hosts).getServerAddresses());
  }

  /** Read it before checking a connection. */
  synchronized int attempts() {
    return attempts;
  }

  /** Returns false if the connection that was checked has been lost since. */
  synchronized boolean open(int attemptsBeforeCheck) {
    open = attempts == attemptsBeforeCheck;
    return open;
  }

  /** Returns whether a call may begin. If so, {@link #leave} must follow. */
  synchronized boolean enter() {
    calls += open ? 1 : 0;
    return open;
  }

  synchronized void leave() {
    calls--;
    mayHoldRequests = true;
  }

  @Override
  public InetSocketAddress next(long spinDelay) {
    synchronized (this) {
      open = false;
      attempts++;
      if (calls > 0 || mayHoldRequests) {
        mayHoldRequests = false;
        throw new IllegalStateException("requests for the last connection must fail first");
      }
    }
    return servers.next(spinDelay);
  }

  @Override
  public int size() {
    return servers.size();
  }

  @Override
  public void onConnected() {
    servers.onConnected();
  }

  @Override
  public boolean updateServerList(
      Collection<InetSocketAddress> addresses, InetSocketAddress current) {
    return servers.updateServerList(addresses, current);
  }
}
