package sharkfs.coral;

import java.net.InetSocketAddress;

/** The network. It may lose, delay or repeat what is sent. */
public interface Datagrams {
  void send(InetSocketAddress to, byte[] datagram);
}
