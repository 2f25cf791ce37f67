package sharkfs.daemon.home;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.SocketTimeoutException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import sharkfs.net.HostPort;
import sharkfs.net.VolumeName;

/**
 * Where a home's volume was last served.
 *
 * @param volumeName what other nodes know it by
 * @param local the address at which this machine reaches it
 */
public record ServedAddress(int format, String volumeName, String local) {
  private static final int FORMAT = 1;

  /** Whether the home's volume has ever been served. */
  public static boolean exists(Home home) {
    return Files.exists(file(home));
  }

  public static ServedAddress require(Home home) throws IOException {
    if (!exists(home)) {
      throw new IOException(
          "this home's volume has never been served; run 'shark serve --listen HOST:PORT' first");
    }
    return Json.read(file(home), FORMAT, ServedAddress.class, "volume_name", "local");
  }

  public static void record(Home home, VolumeName name, HostPort local) throws IOException {
    Json.write(file(home), new ServedAddress(FORMAT, name.toString(), local.toString()));
  }

  /** A running head holds this. */
  public static ProcessLock lock(Home home) throws IOException {
    return ProcessLock.acquire(lockFile(home), "the volume in " + home.volume());
  }

  /** Must not be called by the head itself: looking at its own lock would release it. */
  public static boolean isRunning(Home home) throws IOException {
    return ProcessLock.isHeld(lockFile(home));
  }

  /** Must not be called by the head either. */
  public static boolean isRunningRelease1(Home home) throws IOException {
    return ProcessLock.isHeldByRelease1(lockFile(home));
  }

  /**
   * For a head that is stopped: whether a node calls its port in that time, as every one that is
   * mounted keeps doing. Nothing is served. It is true too if the port cannot be listened on.
   */
  public boolean isCalledWithin(Duration limit) {
    HostPort address = HostPort.parse(local);
    try (ServerSocket port = new ServerSocket()) {
      port.setSoTimeout((int) limit.toMillis());
      port.bind(
          address.isLoopback() && !name().address().isLoopback()
              ? new InetSocketAddress(address.port())
              : address.toListenOn());
      port.accept().close();
      return true;
    } catch (IOException e) {
      return !(e instanceof SocketTimeoutException);
    }
  }

  public VolumeName name() {
    return VolumeName.parse(volumeName);
  }

  /** Where a running head takes control requests. */
  public static Path socket(Home home) {
    return home.volume().resolve("control.sock");
  }

  public static Path log(Home home) {
    return home.volume().resolve("shark-0.log");
  }

  static Path file(Home home) {
    return home.volume().resolve("served.json");
  }

  private static Path lockFile(Home home) {
    return home.volume().resolve("serve.lock");
  }
}
