package sharkfs.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import sharkfs.cli.control.Reports;
import sharkfs.cli.home.Home;
import sharkfs.cli.home.RecoveryKey;
import sharkfs.cli.node.Rebuild;
import sharkfs.cli.node.Whereabouts;
import sharkfs.vfs.snapshot.Snapshot;

@Command(
    name = "recover",
    description =
        "Rebuild a volume in this home from its backends, when its ZooKeeper and its head are"
            + " gone.")
final class RecoverCommand implements Callable<Integer> {
  /** {@code snapshots} is null in a dry run. */
  private record Recovered(
      String volume,
      String stateFrom,
      long ageSeconds,
      boolean certainlyNewest,
      @Nullable List<String> snapshots,
      List<String> failures) {}

  @Parameters(paramLabel = "KEY", description = "The recovery key that 'shark create' wrote.")
  private Path keyFile = Path.of("");

  @Option(
      names = "--backend",
      paramLabel = "[N=]URL",
      description =
          "A backend, to give its keys as for 'shark create'; or, with its number, its new place.")
  private List<String> backends = new ArrayList<>();

  @Option(
      names = {"-n", "--dry-run"},
      description = "Only say how old the state would be. Safe while the volume is in use.")
  private boolean dryRun;

  @Option(
      names = "--force",
      description = "Go on although more backends fail than the volume allows for.")
  private boolean force;

  @Mixin private EnsembleOptions ensemble = new EnsembleOptions();
  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException, UsageException {
    Home home = Home.fromEnvironment();
    RecoveryKey key = RecoveryKey.read(keyFile);
    Whereabouts whereabouts;
    try {
      whereabouts = new Whereabouts(key, backends);
    } catch (IllegalArgumentException e) {
      throw new UsageException(e.getMessage());
    }
    Rebuild rebuild = new Rebuild(home, key);
    Rebuild.Finding finding = rebuild.find(whereabouts, force);
    List<String> snapshots =
        dryRun
            ? null
            : rebuild.build(finding, ensemble.in(home), Output::error).stream()
                .map(Snapshot::name)
                .toList();
    long age = Math.max(0, Duration.between(finding.image().taken(), Instant.now()).toSeconds());
    String from = Reports.time(finding.image().taken());
    List<String> lines = new ArrayList<>(List.of(Output.row("volume", key.volume())));
    lines.add(Output.row("state", "from " + from + ", " + Durations.format(age) + " ago"));
    if (!finding.certain()) {
      lines.add(
          Output.row(
              "note",
              "it is the newest that verifies; without 3f+1 backends, a newer could be hidden"));
    }
    finding.failures().forEach(failure -> lines.add(Output.row("failed", failure)));
    if (snapshots != null) {
      lines.add(Output.row("snapshots", snapshots.size()));
      lines.add(
          Output.row("next", "mount it, run 'shark fsck --repair', and invite its nodes again"));
      lines.add(
          Output.row("then", "once the old head is gone for good, 'shark policy --gc-every 1d'"));
    }
    output.report(
        new Recovered(key.volume(), from, age, finding.certain(), snapshots, finding.failures()),
        lines);
    return Shark.DONE;
  }
}
