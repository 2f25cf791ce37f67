package sharkfs.cli.volume;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import sharkfs.cli.output.ExitCodes;
import sharkfs.cli.output.Output;
import sharkfs.daemon.VolumeUpgrade;
import sharkfs.daemon.home.Home;

@Command(
    name = "upgrade",
    description = "Raise this home's volume to the latest format, which release 1 cannot mount.")
public final class UpgradeCommand implements Callable<Integer> {
  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException {
    VolumeUpgrade.Result result = VolumeUpgrade.run(Home.fromEnvironment(), Output::error);
    output.report(
        result,
        List.of(
            result.upgraded()
                ? "Upgraded the volume from format "
                    + result.previousFormat()
                    + " to format "
                    + result.format()
                    + "."
                : "The volume is in format "
                    + result.format()
                    + " already; there is nothing to do."));
    return ExitCodes.DONE;
  }
}
