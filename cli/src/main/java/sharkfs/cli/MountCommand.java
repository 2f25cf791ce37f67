package sharkfs.cli;

import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import sharkfs.cache.BlockCache;
import sharkfs.cli.home.Credential;
import sharkfs.cli.home.Home;
import sharkfs.cli.home.Json;
import sharkfs.cli.home.Keyring;
import sharkfs.cli.home.Logging;
import sharkfs.cli.home.NodeFiles;
import sharkfs.cli.home.OwnVolume;
import sharkfs.cli.node.Daemon;
import sharkfs.cli.node.MountPoints;
import sharkfs.cli.node.Peering;
import sharkfs.cli.node.Spawner;
import sharkfs.mount.Driver;
import sharkfs.mount.MountOptions;
import sharkfs.net.Refusal;
import sharkfs.net.VolumeName;
import sharkfs.sys.ThisProcess;
import sharkfs.vfs.spool.Spool;

@Command(
    name = "mount",
    description = "Mount a volume.",
    customSynopsis = "shark mount [OPTIONS] [VOLUME] DIR")
final class MountCommand implements Callable<Integer> {
  private static final long MAX_CACHE = 16L << 40;

  private enum Consistency {
    DEFAULT,
    STRICT
  }

  @Parameters(
      arity = "1..2",
      paramLabel = "[VOLUME] DIR",
      hideParamSyntax = true,
      description = {
        "VOLUME is a credential file, or a name such as @host:port,FINGERPRINT. Without it, this"
            + " home's own volume is mounted, and made on first use.",
        "DIR is created if it is missing."
      })
  private List<String> operands = new ArrayList<>();

  @Option(
      names = "-o",
      split = ",",
      paramLabel = "OPTION",
      description = "ro, suid, dev, noexec, allow_other. Mounts are nosuid,nodev unless asked.")
  private List<String> options = new ArrayList<>();

  @Option(names = "--foreground", description = "Stay attached, and log to standard error too.")
  private boolean foreground;

  @Option(names = "--detach", hidden = true)
  private boolean detach;

  @Option(
      names = "--cache-size",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "Disk space for the cache. Default: as last time, or 10G.")
  private @Nullable Long cacheBytes;

  @Option(
      names = "--spool-size",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "Disk space for writes that are not yet committed. Default: 1G.")
  private long spoolBytes = 1 << 30;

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
      names = "--stale-after",
      paramLabel = "DURATION",
      converter = Durations.class,
      description = "How long an outage lasts before status calls the mount stale. Default: 5m.")
  private Duration staleAfter = Duration.ofMinutes(5);

  @Option(
      names = "--no-automount",
      description = "Do not mount other volumes when their names are used.")
  private boolean noAutomount;

  @Mixin private PeerOptions peers = new PeerOptions();

  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException, UsageException, InterruptedException {
    MountOptions parsed = checkedOptions();
    Peering peering = peers.peering();
    if (!foreground) {
      return spawnDaemon(peering);
    }
    if (detach) {
      ThisProcess.startSession();
    } else {
      Logging.toStandardError();
    }
    try {
      return runDaemon(parsed, peering);
    } catch (Refusal e) {
      if (detach) {
        Output.line(Spawner.REFUSED + " " + e.reason());
      }
      throw e;
    }
  }

  private int runDaemon(MountOptions asked, @Nullable Peering peering)
      throws IOException, InterruptedException {
    Home home = Home.fromEnvironment();
    Credential given =
        operands.size() == 1
            ? null
            : isName()
                ? Keyring.forName(home, VolumeName.parse(volume()))
                : Credential.read(Path.of(volume()));
    Path target = MountPoints.prepare(directory(), home);
    Credential credential = given == null ? OwnVolume.ensure(home) : given;
    MountOptions allowed = credential.role().mayWrite() ? asked : asked.readOnlyCopy();
    Daemon.Plan plan =
        new Daemon.Plan(
            target,
            driver,
            allowed,
            cacheBytes,
            spoolBytes,
            consistency == Consistency.STRICT,
            staleAfter,
            !noAutomount,
            peering);
    NodeFiles node = home.node(credential.volumeId());
    return Daemon.run(
        node,
        credential,
        plan,
        status -> {
          status.notices().forEach(Output::error);
          status.problems().forEach(Output::error);
          Output.line(Spawner.READY + " " + Json.COMPACT.toJson(status));
          if (detach) {
            ThisProcess.redirectOutput(node.state().resolve("jvm.log"));
          }
        });
  }

  private int spawnDaemon(@Nullable Peering peering) throws IOException, InterruptedException {
    List<String> arguments =
        new ArrayList<>(List.of("--driver=" + driver, "--spool-size=" + spoolBytes));
    arguments.addAll(
        List.of("--consistency=" + consistency, "--stale-after=" + staleAfter.toSeconds() + "s"));
    if (cacheBytes != null) {
      arguments.add("--cache-size=" + cacheBytes);
    }
    arguments.addAll(Peering.toArguments(peering));
    if (noAutomount) {
      arguments.add("--no-automount");
    }
    options.forEach(option -> arguments.addAll(List.of("-o", option)));
    arguments.add("--");
    if (operands.size() == 2) {
      arguments.add(isName() ? volume() : Path.of(volume()).toAbsolutePath().toString());
    }
    arguments.add(directory().toAbsolutePath().toString());
    Spawner.Outcome outcome = Spawner.mount(arguments, Output.ERR::println);
    if (outcome.ready() != null) {
      output.report(JsonParser.parseString(outcome.ready()), List.of());
    }
    return outcome.exitStatus();
  }

  private String volume() {
    return operands.get(0);
  }

  private boolean isName() {
    return operands.size() == 2 && volume().startsWith("@");
  }

  private Path directory() {
    return Path.of(operands.get(operands.size() - 1));
  }

  private MountOptions checkedOptions() throws UsageException {
    if (operands.size() > 2) {
      throw new UsageException("give a directory, or a volume and a directory");
    } else if (cacheBytes != null
        && (cacheBytes < BlockCache.MIN_LIMIT || cacheBytes > MAX_CACHE)) {
      throw new UsageException("--cache-size must be from 1M to 16T");
    } else if (spoolBytes < Spool.MIN_LIMIT || spoolBytes > Spool.MAX_LIMIT) {
      throw new UsageException("--spool-size must be from 1M to 16G");
    }
    try {
      if (isName()) {
        VolumeName.parse(volume());
      }
      return MountOptions.parse(options);
    } catch (IllegalArgumentException e) {
      throw new UsageException(e.getMessage());
    }
  }
}
