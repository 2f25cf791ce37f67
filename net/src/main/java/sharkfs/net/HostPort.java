package sharkfs.net;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A TCP address, as people write it. */
public record HostPort(String host, int port) {
  private static final Pattern FORM =
      Pattern.compile(
          "(?:\\[([0-9a-fA-F:.]{2,45})]|([A-Za-z0-9][A-Za-z0-9._-]{0,159})):([0-9]{1,5})");

  public static HostPort parse(String text) {
    Matcher form = FORM.matcher(text);
    if (!form.matches() || Integer.parseInt(form.group(3)) > 0xffff) {
      throw new IllegalArgumentException("'" + text + "' is not HOST:PORT");
    }
    return new HostPort(
        form.group(1) != null ? form.group(1) : form.group(2), Integer.parseInt(form.group(3)));
  }

  public static HostPort of(InetSocketAddress address) {
    return new HostPort(address.getAddress().getHostAddress(), address.getPort());
  }

  /** Whether the host is written as one that only this machine can reach. */
  public boolean isLoopback() {
    return host.matches("localhost|127(\\.[0-9]+){3}|::1");
  }

  /** Looks the host up, for a socket that is to be reached under this name. */
  public InetSocketAddress toListenOn() throws UnknownHostException {
    InetAddress found = InetAddress.getByName(host);
    // Debian maps a machine's own name to 127.0.1.1, which is not what the other nodes will dial.
    return new InetSocketAddress(found.isLoopbackAddress() && !isLoopback() ? null : found, port);
  }

  /** The name under which others reach a socket that listens here, on the port that it got. */
  public HostPort asAdvertised(int boundPort) throws IOException {
    return new HostPort(
        isWildcard() ? Files.readString(Path.of("/proc/sys/kernel/hostname")).strip() : host,
        boundPort);
  }

  public boolean isWildcard() {
    return host.equals("0.0.0.0") || host.equals("::");
  }

  @Override
  public String toString() {
    return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
  }
}
