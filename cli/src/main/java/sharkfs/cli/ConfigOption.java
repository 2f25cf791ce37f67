package sharkfs.cli;

import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The option of the commands that read the configuration file. */
final class ConfigOption {
  @Option(
      names = "--config",
      paramLabel = "FILE",
      description =
          "The configuration file. Default: /etc/shark/shark.conf for root; see shark.conf(5).")
  private @Nullable Path file;

  ConfigFile read() throws IOException, UsageException {
    return ConfigFile.read(file);
  }
}
