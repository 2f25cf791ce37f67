package sharkfs.cli.mount;

import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.Optional;
import sharkfs.common.ErrorMessages;
import sharkfs.daemon.control.ControlClient;
import sharkfs.daemon.control.Reports;
import sharkfs.daemon.home.Credential;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.Json;
import sharkfs.daemon.home.ServedAddress;
import sharkfs.daemon.monitor.ReportZnodes;
import sharkfs.daemon.volume.VolumeConnection;

/** Gets the status of this home's head. */
final class HeadStatus {
  private HeadStatus() {}

  /** Empty if the home's volume is not being served. Fails if the head does not answer. */
  static Optional<Reports.Head> of(Home home) throws IOException {
    if (!ServedAddress.exists(home)
        || !Files.exists(home.keyFile())
        || !ServedAddress.isRunning(home)) {
      return Optional.empty();
    }
    Reports.Head head =
        ControlClient.askHead(home)
            .map(answer -> Json.COMPACT.fromJson(answer, Reports.Head.class))
            .orElse(null);
    return Optional.of(head != null ? head : fromZooKeeper(home));
  }

  /** The problems of the head, if this home serves that volume. */
  static List<String> problemsOf(Home home, String volumeId) {
    try {
      return Files.exists(ServedAddress.socket(home))
              && Credential.read(home.keyFile()).volumeId().equals(volumeId)
          ? of(home).map(Reports.Head::problems).orElse(List.of())
          : List.of();
    } catch (IOException e) {
      return List.of(ErrorMessages.describe(e));
    }
  }

  /** For a head of release 1, which takes no control requests. */
  private static Reports.Head fromZooKeeper(Home home) throws IOException {
    Integer mounts = null;
    List<String> problems = List.of();
    try (VolumeConnection connection = VolumeConnection.toOwnVolume(home)) {
      mounts = new ReportZnodes(connection.zooKeeper()).countMounts();
    } catch (IOException e) {
      problems = List.of(ErrorMessages.describe(e));
    }
    return new Reports.Head(
        Reports.Head.ROLE,
        Credential.read(home.keyFile()).volumeId(),
        ServedAddress.require(home).volumeName(),
        null,
        null,
        problems.isEmpty(),
        mounts != null,
        mounts,
        ServedAddress.log(home).toString(),
        null,
        null,
        problems,
        List.of("the head is of an earlier release; restart it to see all of its problems here"));
  }
}
