package sharkfs.cli.mount;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import sharkfs.cli.option.AddressConverter;
import sharkfs.cli.option.Durations;
import sharkfs.cli.option.MonitoringOptions;
import sharkfs.cli.option.PeerOptions;
import sharkfs.cli.option.StorageOptions;
import sharkfs.cli.option.TimeoutOptions;
import sharkfs.cli.option.UsageException;
import sharkfs.cli.output.ExitCodes;
import sharkfs.cli.output.Output;
import sharkfs.daemon.DaemonLauncher;
import sharkfs.daemon.MountDaemon;
import sharkfs.daemon.MountPoints;
import sharkfs.daemon.StorageSettings;
import sharkfs.daemon.SystemdNotifier;
import sharkfs.daemon.control.ControlClient;
import sharkfs.daemon.control.Reports;
import sharkfs.daemon.home.HeadAddress;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.Json;
import sharkfs.daemon.home.Logging;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.daemon.home.OwnVolume;
import sharkfs.daemon.home.UserPaths;
import sharkfs.daemon.volume.PeerSettings;
import sharkfs.mount.Driver;
import sharkfs.mount.support.MountOptions;
import sharkfs.mount.support.MountTable;
import sharkfs.net.HostPort;
import sharkfs.net.RefusedException;
import sharkfs.sys.ThisProcess;
import sharkfs.vfs.config.OpenFilesMode;

@Command(
    name = "mount",
    description = "Mount a volume.",
    customSynopsis = "shark mount [OPTIONS] [VOLUME] DIR")
public final class MountCommand implements Callable<Integer> {
  private static final String OWN = "own";

  /** The options that a later mount does not repeat, since they are for finding the volume. */
  private static final Set<String> ONE_OFF = Set.of(OWN, "head");

  private enum Consistency {
    DEFAULT,
    STRICT
  }

  @Parameters(
      arity = "1..2",
      paramLabel = "[VOLUME] DIR",
      hideParamSyntax = true,
      description = {
        "VOLUME is a credential file, or a name such as @host:port,FINGERPRINT. Without it, the"
            + " volume is the one that the configuration file names for DIR, or the one that was"
            + " there last, or else this home's own, which is made on first use.",
        "DIR is created if it is missing."
      })
  private List<String> operands = new ArrayList<>();

  @Option(
      names = "-o",
      split = ",",
      paramLabel = "OPTION",
      description =
          "ro, suid, dev, noexec, allow_other, dirsync, hard, soft, or a key of the configuration"
              + " file, as in cache-size=20G. Mounts are nosuid,nodev unless asked.")
  private List<String> options = new ArrayList<>();

  @Option(names = "--foreground", description = "Stay attached, and log to standard error too.")
  private boolean foreground;

  /** For a daemon that {@link DaemonLauncher} starts, which is given every setting as a flag. */
  @Option(names = "--detach", hidden = true)
  private boolean detach;

  /**
   * For mount.shark. {@code mount -a} cannot tell from the table of mounts that a credential is in
   * use.
   */
  @Option(names = "--unless-mounted", hidden = true)
  private boolean unlessMounted;

  @Option(names = "--sloppy", hidden = true)
  private boolean sloppy;

  /**
   * For a daemon that {@link DaemonLauncher} starts: the options that a later mount is to repeat.
   */
  @Option(names = "--remember", hidden = true)
  private List<String> remembered = new ArrayList<>();

  @Option(names = "--own", description = "Mount this home's own volume, whatever was on DIR last.")
  private boolean own;

  @Option(
      names = "--head",
      paramLabel = "HOST:PORT",
      converter = AddressConverter.class,
      description = "Where the volume's head has moved to. Later mounts remember it.")
  private @Nullable HostPort head;

  @Option(
      names = "--driver",
      paramLabel = "NAME",
      description = "kernel (the default) or jnr-fuse.")
  private Driver driver = Driver.KERNEL;

  @Option(
      names = "--consistency",
      paramLabel = "MODE",
      description = "default, or strict: every lookup and open sees all earlier commits.")
  private Consistency consistency = Consistency.DEFAULT;

  @Option(
      names = "--open-files",
      paramLabel = "MODE",
      description =
          "What an open file shows after another node has rewritten it: follow (the new bytes) or"
              + " keep (the old ones). Default: follow, but keep on a volume of format 1.")
  private OpenFilesMode openFiles = OpenFilesMode.DEFAULT;

  @Option(
      names = "--stale-after",
      paramLabel = "DURATION",
      converter = Durations.Brief.class,
      description = "How long an outage lasts before status calls the mount stale. Default: 5m.")
  private Duration staleAfter = Duration.ofMinutes(5);

  @Option(
      names = "--no-automount",
      description = "Do not mount other volumes when their names are used.")
  private boolean noAutomount;

  @Mixin private StorageOptions storageOptions = new StorageOptions();
  @Mixin private TimeoutOptions timeoutOptions = new TimeoutOptions();
  @Mixin private PeerOptions peerOptions = new PeerOptions();

  @Mixin private MonitoringOptions monitoringOptions = new MonitoringOptions();
  @Mixin private ConfigOption config = new ConfigOption();
  @Mixin private Output output = new Output();
  @CommandLine.Spec private CommandLine.Model.@Nullable CommandSpec spec;

  @Override
  public Integer call() throws IOException, UsageException, InterruptedException {
    Home home = Home.fromEnvironment();
    MountSource source = configure(home);
    if (!foreground) {
      return unlessMounted && isMountedAlready(home, source) ? ExitCodes.DONE : spawnDaemon(source);
    }
    if (detach) {
      ThisProcess.startSession();
    } else {
      Logging.toStandardError();
    }
    try {
      return runDaemon(home, source);
    } catch (RefusedException e) {
      if (detach) {
        Output.line(DaemonLauncher.REFUSED + " " + e.reason());
      }
      throw e;
    }
  }

  private int runDaemon(Home home, MountSource source)
      throws IOException, InterruptedException, UsageException {
    PeerSettings peering = peerOptions.peering();
    StorageSettings storage = storageOptions.storage();
    HeadAddress given = source.locate(home, head);
    Path target = MountPoints.prepare(directory(), home);
    HeadAddress address =
        given != null ? given : HeadAddress.of(home, OwnVolume.ensure(home), false);
    Optional.ofNullable(address.warning()).ifPresent(Output::error);
    MountOptions asked = MountOptions.of(options);
    MountDaemon.Plan plan =
        new MountDaemon.Plan(
            target,
            driver,
            address.credential().role().mayWrite() ? asked : asked.readOnlyCopy(),
            storage,
            consistency == Consistency.STRICT,
            openFiles,
            staleAfter,
            timeoutOptions.timeout(),
            !noAutomount,
            peering,
            monitoringOptions.monitoring(),
            remembered);
    NodeFiles node = home.node(address.credential().volumeId());
    return MountDaemon.run(
        node,
        address,
        plan,
        status -> {
          status.notices().forEach(Output::error);
          status.problems().forEach(Output::error);
          SystemdNotifier.ready("Mounted on " + target);
          Output.line(DaemonLauncher.READY + " " + Json.COMPACT.toJson(status));
          if (detach) {
            ThisProcess.redirectOutput(Logging.jvmLogIn(node.state()));
          }
        });
  }

  private int spawnDaemon(MountSource source)
      throws IOException, InterruptedException, UsageException {
    List<String> arguments =
        new ArrayList<>(
            List.of(
                "--driver=" + driver,
                "--consistency=" + consistency,
                "--open-files=" + openFiles,
                "--stale-after=" + staleAfter.toSeconds() + "s",
                "--timeout=" + timeoutOptions.timeout().toSeconds() + "s"));
    arguments.addAll(storageOptions.storage().toArguments());
    arguments.addAll(PeerSettings.toArguments(peerOptions.peering()));
    arguments.addAll(monitoringOptions.monitoring().toArguments());
    if (noAutomount) {
      arguments.add("--no-automount");
    }
    if (head != null) {
      arguments.add("--head=" + head);
    }
    options.forEach(option -> arguments.addAll(List.of("-o", option)));
    remembered.forEach(option -> arguments.add("--remember=" + option));
    arguments.addAll(source.toArguments(directory().toAbsolutePath()));
    DaemonLauncher.Outcome outcome = DaemonLauncher.mount(arguments, Output.ERR::println);
    if (outcome.ready() != null) {
      Reports.Status status = Json.COMPACT.fromJson(outcome.ready(), Reports.Status.class);
      output.report(
          status,
          status.statusPage() == null
              ? List.of()
              : List.of("The status page is at " + status.statusPage()));
    }
    return outcome.exitStatus();
  }

  private Path directory() {
    return UserPaths.of(operands.get(operands.size() - 1));
  }

  /**
   * Completes the fields from {@code -o}, the last mount and the configuration file, and returns
   * what to mount.
   */
  private MountSource configure(Home home) throws IOException, UsageException {
    if (operands.size() > 2 || (own && operands.size() == 2)) {
      throw new UsageException(
          own
              ? "with --own, give only a directory"
              : "give a directory, or a volume and a directory");
    }
    ConfigFile file = detach ? null : config.read();
    LayeredSettings settings = settings(file, List.of());
    MountSource source = MountSource.OWN;
    if (operands.size() == 2) {
      source = MountSource.parse(operands.get(0));
    } else if (!settings.chosen().getOrDefault(OWN, false).equals(true)) {
      String named = settings.volume();
      Remount remount =
          Remount.of(
              home,
              MountPoints.canonical(directory()),
              named == null ? null : MountSource.parse(named));
      source = remount.source();
      // A line of fstab has all of its options, and one that was taken out of it must not return.
      if (!unlessMounted && remount.notice() != null) {
        Output.error(remount.notice());
        settings = settings(file, remount.options());
      }
    }
    Driver launchedFor = driver;
    settings.apply();
    options = settings.kernelOptions();
    remembered = detach ? remembered : settings.givenOptions(ONE_OFF);
    if (foreground && driver != launchedFor) {
      // The launcher has to know before the JVM starts.
      throw new UsageException(
          "with --foreground, give --driver " + driver + " on the command line");
    } else if (head != null && source.equals(MountSource.OWN)) {
      throw new UsageException(
          "--head is for a volume that another home serves; give its credential");
    }
    return source;
  }

  private LayeredSettings settings(@Nullable ConfigFile file, List<String> lastOptions)
      throws IOException, UsageException {
    LayeredSettings settings =
        file == null
            ? new LayeredSettings(requireNonNull(spec))
            : LayeredSettings.from(file, requireNonNull(spec), directory());
    settings.addMountOptions(lastOptions, "the last mount's options", true);
    settings.addMountOptions(options, "-o", sloppy);
    settings.addFlags();
    return settings;
  }

  private boolean isMountedAlready(Home home, MountSource source) throws IOException {
    Path target = MountPoints.canonical(directory());
    NodeFiles node = source.volumeId(home).map(home::node).orElse(null);
    return node != null
        && target.equals(node.lastMountPoint())
        && ControlClient.isRunning(node)
        && MountTable.at(target).isPresent();
  }
}
