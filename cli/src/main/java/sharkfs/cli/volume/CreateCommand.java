package sharkfs.cli.volume;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import sharkfs.backends.erasure.Redundancy;
import sharkfs.backends.record.BackendTable;
import sharkfs.cli.backend.BackendCommand;
import sharkfs.cli.option.EnsembleOptions;
import sharkfs.cli.option.UsageException;
import sharkfs.cli.output.ExitCodes;
import sharkfs.cli.output.Output;
import sharkfs.daemon.home.BackendUrls;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.OwnVolume;
import sharkfs.daemon.home.RecoveryKey;

@Command(name = "create", description = "Make this home's volume.")
public final class CreateCommand implements Callable<Integer> {
  private record Created(
      String volume,
      List<String> backends,
      int faults,
      int dataShards,
      boolean sharePublic,
      String keyFile,
      String recoveryKeyFile,
      List<String> warnings) {}

  @Option(
      names = "--backend",
      paramLabel = "URL",
      description =
          "Where to keep data: file:DIRECTORY, s3://BUCKET/PREFIX?region=R&keys=FILE,"
              + " azure://ACCOUNT/CONTAINER/PREFIX?keys=FILE or friend:INVITATION. Repeat it for"
              + " more. Default: in this home.")
  private List<String> backends = new ArrayList<>();

  @Option(
      names = "--faults",
      paramLabel = "F",
      description =
          "How many backends may fail; it takes 2F+K. Default: 1 if there are enough, else 0.")
  private @Nullable Integer faults;

  @Option(
      names = "--data-shards",
      paramLabel = "K",
      description =
          "Cut each pack in K and add F shards of parity, which stores (F+K)/K times its size."
              + " Default: 1, which makes copies.")
  private int dataShards = 1;

  @Option(
      names = "--share-public",
      description = "Name the chunks of files that everyone may read as other volumes would.")
  private boolean sharePublic;

  @Mixin private EnsembleOptions ensemble = new EnsembleOptions();
  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException, UsageException {
    List<BackendUrls.Spec> given;
    Redundancy redundancy;
    try {
      given = BackendUrls.parse(backends);
      redundancy =
          new Redundancy(
              faults != null ? faults : given.size() - 2 >= dataShards ? 1 : 0, dataShards);
      BackendTable.of(redundancy, given.stream().map(BackendUrls.Spec::url).toList());
    } catch (IllegalArgumentException e) {
      throw new UsageException(e.getMessage());
    }
    Home home = Home.fromEnvironment();
    String volume =
        OwnVolume.create(
                home, OwnVolume.newConfig(sharePublic), given, redundancy, ensemble.in(home))
            .volumeId();
    List<String> warnings = new ArrayList<>();
    for (BackendUrls.Spec each : given) {
      warnings.addAll(BackendCommand.warnAbout(each.open(home)));
    }
    List<String> urls = given.stream().map(each -> BackendUrls.shown(home, each.url())).toList();
    List<String> lines = new ArrayList<>(List.of(Output.row("volume", volume)));
    urls.forEach(url -> lines.add(Output.row("backend", url)));
    lines.add(
        Output.row(
            "survives", "the loss of " + redundancy.faults() + " of " + urls.size() + " backends"));
    lines.add(
        Output.row(
            "stores",
            String.format(
                Locale.ROOT,
                "%.2f times the size of each pack",
                (double) redundancy.shards() / dataShards)));
    lines.add(Output.row("recovery key", RecoveryKey.fileIn(home)));
    lines.add(
        "Keep a copy of that key, secret and away from this machine. Without it or this home, the"
            + " data cannot be read.");
    output.report(
        new Created(
            volume,
            urls,
            redundancy.faults(),
            dataShards,
            sharePublic,
            home.keyFile().toString(),
            RecoveryKey.fileIn(home).toString(),
            warnings),
        lines);
    return ExitCodes.DONE;
  }
}
