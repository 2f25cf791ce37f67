package sharkfs.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Parameters;
import sharkfs.cli.control.ControlClient;
import sharkfs.cli.home.Home;

/** The optional operand of the commands that look at one mount. */
final class MountScope {
  @Parameters(
      arity = "0..1",
      paramLabel = "DIR",
      description = "A path on the mount. Default: this home's only mount.")
  private @Nullable Path directory;

  Target target() throws IOException, UsageException {
    Home home = Home.fromEnvironment();
    if (directory != null) {
      return Target.mounted(home, directory);
    }
    List<Target> mounts =
        Target.oneOrAll(home, null).stream()
            .filter(t -> ControlClient.isRunning(t.node()))
            .toList();
    if (mounts.isEmpty()) {
      throw new IOException("nothing is mounted; try 'shark mount DIR'");
    } else if (mounts.size() > 1) {
      throw new UsageException(
          "say which mount: " + mounts.stream().map(Target::mountPoint).toList());
    }
    return mounts.get(0);
  }
}
