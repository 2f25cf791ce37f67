package sharkfs.cli.doctor;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.stream.Stream;
import sharkfs.backends.cloud.BucketRetention;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.BackendProbe;
import sharkfs.backends.driver.FriendOfflineException;
import sharkfs.backends.record.BackendTable;
import sharkfs.backends.request.Backends;
import sharkfs.backends.zk.AccessList;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.cli.option.Sizes;
import sharkfs.cli.output.Finding;
import sharkfs.common.ErrorMessages;
import sharkfs.common.Threads;
import sharkfs.daemon.control.Reports;
import sharkfs.daemon.home.BackendUrls;
import sharkfs.daemon.home.Credential;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.monitor.ReportZnodes;
import sharkfs.daemon.volume.RecoveryLogs;
import sharkfs.daemon.volume.VolumeConnection;

/** The doctor's checks that need a volume's ZooKeeper: that, the clock, and each backend. */
final class StoreChecks {
  private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(8);
  private static final Duration BACKEND_TIMEOUT = Duration.ofSeconds(20);
  private static final Duration NOTICEABLE_SKEW = Duration.ofSeconds(2);
  private static final Duration HARMFUL_SKEW = Duration.ofMinutes(1);
  private static final long LOW_SPACE = 1 << 30;
  private static final long MIN_SPACE = 16 << 20;
  private static final String SET_CLOCK =
      "set the clock that is wrong, and keep it right with 'timedatectl set-ntp true'";

  private final Home home;
  private final Credential credential;
  private final List<Finding> findings = new ArrayList<>();
  private int mounts = -1;

  StoreChecks(Home home, Credential credential) {
    this.home = home;
    this.credential = credential;
  }

  List<Finding> run() {
    try (VolumeConnection connection = VolumeConnection.toInspect(home, credential)) {
      ZooKeeperClient zooKeeper = connection.zooKeeper();
      zooKeeper.awaitConnection(CONNECT_TIMEOUT);
      AccessList accessList = zooKeeper.accessList(null);
      long start = System.nanoTime();
      mounts = new ReportZnodes(zooKeeper).countMounts();
      findings.add(
          Finding.ok(
              "zookeeper",
              "answers in "
                  + millisSince(start)
                  + ", and knows of "
                  + mounts
                  + (mounts == 1 ? " mount" : " mounts")));
      findings.add(format(accessList.format()));
      findings.add(clock(zooKeeper, accessList));
      FutureTask<Finding> record =
          new FutureTask<>(
              () -> RecoveryChecks.run(RecoveryLogs.of(connection, credential), BACKEND_TIMEOUT));
      Threads.start("doctor", record);
      backends(connection.values().backends());
      findings.add(await(record));
    } catch (IOException e) {
      Credential.Ensemble ensemble = credential.ensemble();
      findings.add(
          Finding.failed(
              "zookeeper",
              ErrorMessages.describe(e),
              ensemble != null
                  ? "see that most of "
                      + ensemble.hosts()
                      + " are running, and that no firewall stops them"
                  : "on the head, see that the home's disk has room, and read "
                      + (credential.isOwners()
                          ? home.volume().resolve("shark-0.log")
                          : "the log of 'shark serve'")));
      Stream.of("format", "clock", "backend", RecoveryChecks.NAME)
          .forEach(check -> findings.add(Finding.skipped(check, "it needs ZooKeeper")));
    }
    return findings;
  }

  /** How many mounts the volume has, or -1 if that could not be found out. */
  int mounts() {
    return mounts;
  }

  private static Finding format(VolumeFormat format) {
    String detail = "the volume is in format " + format.number();
    String readOnly = format.whyReadOnly();
    if (readOnly != null) {
      return Finding.warning("format", readOnly, "install a later release of Shark here");
    }
    return format.number() == VolumeFormat.LATEST
        ? Finding.ok("format", detail)
        : Finding.warning(
            "format",
            detail + ", so a change reaches other nodes only after it has returned",
            "once no node or head runs release 1, run `shark upgrade` in the head's home");
  }

  private Finding clock(ZooKeeperClient zooKeeper, AccessList accessList) throws IOException {
    Instant before = Instant.now();
    Optional<Instant> theirs =
        credential.isOwners() && credential.ensemble() == null
            ? Optional.empty()
            : new ReportZnodes(zooKeeper).time();
    Instant after = Instant.now();
    if (theirs.isEmpty()) {
      Instant made = accessList.members().get(0).since();
      return after.plus(HARMFUL_SKEW).isBefore(made)
          ? Finding.failed(
              "clock",
              "it is " + Reports.time(after) + " here, but the volume was made later, at " + made,
              SET_CLOCK)
          : Finding.ok("clock", Reports.time(after) + ", with no other clock to compare it with");
    }
    boolean behind = after.isBefore(theirs.get());
    Duration skew =
        behind ? Duration.between(after, theirs.get()) : Duration.between(theirs.get(), before);
    String detail =
        "it is "
            + skew.toSeconds()
            + " s "
            + (behind ? "behind" : "ahead of")
            + " ZooKeeper's, so the times of files will mislead";
    return skew.compareTo(HARMFUL_SKEW) > 0
        ? Finding.failed("clock", detail, SET_CLOCK)
        : skew.compareTo(NOTICEABLE_SKEW) > 0
            ? Finding.warning("clock", detail, SET_CLOCK)
            : Finding.ok("clock", "agrees with ZooKeeper's");
  }

  private static Finding await(FutureTask<Finding> record) {
    try {
      return record.get(BACKEND_TIMEOUT.toNanos(), TimeUnit.NANOSECONDS);
    } catch (ExecutionException | TimeoutException | InterruptedException e) {
      return Finding.skipped(RecoveryChecks.NAME, "the backends do not answer in time");
    }
  }

  /** All at once, so that one which hangs costs its timeout only once. */
  private void backends(Backends backends) throws IOException {
    BackendTable table = backends.table();
    Map<Integer, FutureTask<Finding>> probes = new TreeMap<>();
    for (int number : table.numbers(BackendTable.State.ACTIVE, BackendTable.State.DRAINING)) {
      FutureTask<Finding> probe =
          new FutureTask<>(() -> probe(number, table.rows().get(number), backends.get(number)));
      probes.put(number, probe);
      Threads.start("doctor", probe);
    }
    long deadline = System.nanoTime() + BACKEND_TIMEOUT.toNanos();
    probes.forEach(
        (number, probe) -> {
          BackendTable.Row row = table.rows().get(number);
          try {
            findings.add(probe.get(deadline - System.nanoTime(), TimeUnit.NANOSECONDS));
          } catch (ExecutionException | TimeoutException | InterruptedException e) {
            String cause =
                e instanceof ExecutionException
                    ? ErrorMessages.describe(e)
                    : "no answer in " + BACKEND_TIMEOUT.toSeconds() + " s";
            if (row.isFriend()) {
              findings.add(
                  e.getCause() instanceof FriendOfflineException
                      ? Finding.warning(
                          "backend",
                          nameOf(number, row) + ": " + cause,
                          "if it should be on, ask the friend whether 'shark lend' is running")
                      : Finding.failed(
                          "backend",
                          nameOf(number, row) + ": " + cause,
                          "ask the friend; give a new invitation to 'shark backend add', or run"
                              + " 'shark backend drain "
                              + number
                              + "'"));
              return;
            }
            findings.add(
                Finding.failed(
                    "backend",
                    nameOf(number, row) + ": " + cause,
                    "on the head, "
                        + (row.isDirectory()
                            ? "see that its disk is mounted, has room and may be written"
                            : "check the network, the clock, and the keys in volume/keys/"
                                + number
                                + " of the home")
                        + ". If it has a new address or disk, run 'shark backend move "
                        + number
                        + " URL'. If it is gone for good, run 'shark backend add URL' and 'shark"
                        + " backend drain "
                        + number
                        + "'"));
          }
        });
  }

  private Finding probe(int number, BackendTable.Row row, Backend backend) throws IOException {
    boolean writes = credential.role().mayWrite() && row.state() == BackendTable.State.ACTIVE;
    long start = System.nanoTime();
    if (writes) {
      BackendProbe.probe(backend, List.of());
    } else {
      backend.list("probe-", null);
    }
    String detail =
        nameOf(number, row)
            + (writes ? " stores, lists, reads and deletes" : " lists")
            + " in "
            + millisSince(start);
    if (!row.isDirectory() && !row.isFriend()) {
      Optional<BucketRetention> kept =
          writes && credential.isOwners()
              ? BackendUrls.retentionOf(BackendUrls.open(home, number, row.url()))
              : Optional.empty();
      return kept.isEmpty()
          ? Finding.ok("backend", detail)
          : Finding.warning(
              "backend", detail + ", but " + kept.get().effect(), kept.get().remedy());
    }
    long free = backend.space().free();
    detail += ", and has " + Sizes.format(free) + " free";
    String remedy =
        "run 'shark gc', have more space freed for it, or add a backend and drain this one";
    return writes && free < MIN_SPACE
        ? Finding.failed("backend", detail, remedy)
        : writes && free < LOW_SPACE
            ? Finding.warning("backend", detail, remedy)
            : Finding.ok("backend", detail);
  }

  private String nameOf(int number, BackendTable.Row row) {
    return number
        + " ("
        + (credential.isOwners() ? BackendUrls.shown(home, row.url()) : row.url())
        + ")";
  }

  private static String millisSince(long start) {
    return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start) + " ms";
  }
}
