package sharkfs.cli.doctor;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.head.OriginClient;
import sharkfs.cli.option.VolumePath;
import sharkfs.cli.output.Finding;
import sharkfs.common.ErrorMessages;
import sharkfs.daemon.MountPoints;
import sharkfs.daemon.home.Credential;
import sharkfs.daemon.home.HeadAddress;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.KeyFiles;
import sharkfs.daemon.home.Keyring;
import sharkfs.daemon.home.MountHistory;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.daemon.home.ServedAddress;
import sharkfs.daemon.home.UserPaths;
import sharkfs.mount.support.MountTable;
import sharkfs.net.HostPort;
import sharkfs.net.RefusedException;
import sharkfs.net.TlsDialer;
import sharkfs.net.VolumeName;

/** The doctor's checks of one volume, in the order in which a mount would meet the faults. */
final class VolumeChecks {
  private static final Duration TIMEOUT = Duration.ofSeconds(5);
  private static final String NEW_CREDENTIAL =
      "on the head, run 'shark invite --out lab.key', and mount with that file";

  private final Home home;
  private final String given;
  private final List<Finding> findings = new ArrayList<>();
  private @Nullable Credential credential;

  /** {@code given} is a credential file, a name or a mount point. */
  VolumeChecks(Home home, String given) {
    this.home = home;
    this.given = given;
    try {
      credential = find();
    } catch (RefusedException e) {
      findings.add(refused(e));
    } catch (IOException | IllegalArgumentException e) {
      findings.add(
          Finding.failed(
              "credential",
              ErrorMessages.describe(e),
              given.equals(home.keyFile().toString())
                  ? "restore the file, or rebuild the volume with 'shark recover'"
                  : "copy it again; or, " + NEW_CREDENTIAL));
    }
  }

  String title() {
    return credential == null
        ? given
        : credential.isOwners()
            ? credential.volumeId() + " (this home's own)"
            : credential.name().toString();
  }

  /** The same for all ways of giving one credential. */
  String identity() {
    return credential == null ? given : credential.volumeId() + credential.id();
  }

  List<Finding> run() throws IOException {
    if (credential == null) {
      return findings;
    }
    NodeFiles node = home.node(credential.volumeId());
    HostPort head = headOf(credential);
    int mounts = -1;
    if (checkAccess(credential, head)) {
      StoreChecks store = new StoreChecks(home, credential);
      findings.addAll(store.run());
      mounts = store.mounts();
    } else {
      Stream.of("zookeeper", "format", "clock", "backend", RecoveryChecks.NAME)
          .forEach(check -> findings.add(Finding.skipped(check, "it is reached through the head")));
    }
    MountChecks mount = new MountChecks(node);
    findings.addAll(mount.run(head, mounts));
    return findings;
  }

  private Credential find() throws IOException {
    if (given.startsWith("@")) {
      return Keyring.forName(home, VolumeName.parse(given));
    }
    Path path = MountPoints.canonical(UserPaths.of(given));
    for (NodeFiles node : home.nodes()) {
      if (path.equals(node.lastMountPoint()) && node.hasCredential()) {
        return MountHistory.lastOn(home, path)
            .map(last -> home.node(last.volume()))
            .orElse(node)
            .credential();
      }
    }
    if (MountTable.at(path).isPresent() || Files.isDirectory(path)) {
      return VolumePath.anywhere(home, path).node().credential();
    }
    Credential read = Credential.read(path);
    KeyFiles.exposure(path)
        .ifPresent(
            exposure ->
                findings.add(
                    Finding.warning(
                        "credential",
                        exposure + ", and it holds the volume's key",
                        "run: chmod 600 " + Finding.quoted(path))));
    HeadAddress head = HeadAddress.of(home, read, false);
    if (head.warning() != null) {
      findings.add(Finding.warning("port", head.warning(), "mount once with --head HOST:PORT"));
    }
    return head.credential();
  }

  /** Null for a volume that is not being served. */
  private @Nullable HostPort headOf(Credential credential) throws IOException {
    if (!credential.isOwners()) {
      return credential.name().address();
    }
    return Files.exists(home.keyFile()) && ServedAddress.isRunning(home)
        ? ServedAddress.require(home).name().address()
        : null;
  }

  /** Checks the credential and the head's port. Returns whether ZooKeeper can be tried. */
  private boolean checkAccess(Credential credential, @Nullable HostPort head) throws IOException {
    if (credential.isOwners()) {
      findings.add(Finding.ok("credential", "the owner's"));
      findings.add(
          head != null
              ? ownPort(head)
              : ServedAddress.exists(home)
                  ? Finding.warning(
                      "port",
                      "the volume is not being served, so its nodes cannot commit",
                      "run 'shark serve', or 'systemctl start shark-serve'")
                  : Finding.ok("port", "the volume is not served, and needs none"));
      return true;
    }
    String about =
        credential.id() + ", " + (credential.role().mayWrite() ? "read-write" : "read-only");
    try (OriginClient client =
        new OriginClient(new TlsDialer(credential.name(), credential.identity()), TIMEOUT)) {
      client.hello();
      findings.add(
          Finding.ok("port", "the head answers on TCP " + head + ", with the right fingerprint"));
      findings.add(Finding.ok("credential", about + ", is accepted"));
      return true;
    } catch (RefusedException e) {
      findings.add(refused(e));
      return false;
    } catch (IOException e) {
      findings.add(
          Finding.failed(
              "port",
              ErrorMessages.describe(e),
              "see that 'shark serve' runs on the head, that its name resolves, and that no"
                  + " firewall stops TCP "
                  + head));
      findings.add(
          Finding.skipped(
              "credential", about + ", is well formed, but only the head can accept it"));
      return credential.ensemble() != null;
    }
  }

  /** Goes by the address that nodes are given, which may not be the one that is listened on. */
  private Finding ownPort(HostPort head) throws IOException {
    try {
      new TlsDialer(ServedAddress.require(home).name(), null).dial(TIMEOUT).close();
      return Finding.ok(
          "port",
          "served on TCP "
              + head
              + (head.isLoopback() ? ", which only this machine can reach" : ""));
    } catch (IOException e) {
      return Finding.warning(
          "port",
          "from here, " + ErrorMessages.describe(e),
          "unless nodes do reach " + head + ", serve with another --listen or --advertise");
    }
  }

  private static Finding refused(RefusedException refusal) {
    return Finding.failed(
        "credential",
        ErrorMessages.describe(refusal),
        refusal.reason() == RefusedException.Reason.FINGERPRINT
            ? "another volume is served there. If the head has moved, mount with --head and its new"
                + " address; if it was recovered, get a new credential"
            : NEW_CREDENTIAL);
  }
}
