package sharkfs.cli;

import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import sharkfs.cache.BlockCache;
import sharkfs.cli.home.Home;
import sharkfs.cli.home.Json;
import sharkfs.cli.home.Logging;
import sharkfs.cli.home.NodeFiles;
import sharkfs.cli.home.OwnVolume;
import sharkfs.cli.node.Daemon;
import sharkfs.cli.node.MountPoints;
import sharkfs.mount.Driver;
import sharkfs.mount.MountOptions;
import sharkfs.sys.ThisProcess;
import sharkfs.vfs.spool.Spool;

@Command(name = "mount", description = "Mount this home's volume, making it on first use.")
final class MountCommand implements Callable<Integer> {
  private static final long MAX_CACHE = 16L << 40;

  @Parameters(paramLabel = "DIR", description = "Where to mount it; created if missing.")
  private Path directory = Path.of("");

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

  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException, UsageException, InterruptedException {
    MountOptions parsed = checkedOptions();
    if (!foreground) {
      return spawnDaemon();
    }
    if (detach) {
      ThisProcess.startSession();
    } else {
      Logging.toStandardError();
    }
    Home home = Home.fromEnvironment();
    Path target = MountPoints.prepare(directory, home);
    NodeFiles node = OwnVolume.ensure(home);
    Daemon.Plan plan = new Daemon.Plan(target, driver, parsed, cacheBytes, spoolBytes);
    return Daemon.run(
        node,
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

  private int spawnDaemon() throws IOException, InterruptedException {
    List<String> arguments = new ArrayList<>(List.of("mount", "--foreground", "--detach"));
    arguments.addAll(List.of("--driver=" + driver, "--spool-size=" + spoolBytes));
    if (cacheBytes != null) {
      arguments.add("--cache-size=" + cacheBytes);
    }
    options.forEach(option -> arguments.addAll(List.of("-o", option)));
    arguments.addAll(List.of("--", directory.toAbsolutePath().toString()));
    Spawner.Outcome outcome = Spawner.start(arguments);
    if (outcome.ready() != null) {
      output.report(JsonParser.parseString(outcome.ready()), List.of());
    }
    return outcome.exitStatus();
  }

  private MountOptions checkedOptions() throws UsageException {
    if (cacheBytes != null && (cacheBytes < BlockCache.MIN_LIMIT || cacheBytes > MAX_CACHE)) {
      throw new UsageException("--cache-size must be from 1M to 16T");
    }
    if (spoolBytes < Spool.MIN_LIMIT || spoolBytes > Spool.MAX_LIMIT) {
      throw new UsageException("--spool-size must be from 1M to 16G");
    }
    try {
      return MountOptions.parse(options);
    } catch (IllegalArgumentException e) {
      throw new UsageException(e.getMessage());
    }
  }
}
