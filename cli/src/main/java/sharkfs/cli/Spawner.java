package sharkfs.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import sharkfs.cli.home.Home;

/** Starts a daemon, and passes on what it says until it is ready or has failed. */
final class Spawner {
  static final String READY = "ready";

  /** {@code ready} is the rest of the daemon's ready line, or null if it failed. */
  record Outcome(int exitStatus, @Nullable String ready) {}

  private Spawner() {}

  /** Every step of a daemon's start has its own time limit, so this needs none. */
  static Outcome start(List<String> arguments) throws IOException, InterruptedException {
    List<String> command = new ArrayList<>(List.of(Home.launcher().toString()));
    command.addAll(arguments);
    ProcessBuilder builder =
        new ProcessBuilder(command)
            .directory(new File("/"))
            .redirectInput(new File("/dev/null"))
            .redirectErrorStream(true);
    builder
        .environment()
        .computeIfPresent(
            Home.VARIABLE,
            (key, home) -> home.isEmpty() ? null : Path.of(home).toAbsolutePath().toString());
    Process daemon = builder.start();
    try (BufferedReader lines = daemon.inputReader(UTF_8)) {
      for (String line = lines.readLine(); line != null; line = lines.readLine()) {
        if (line.startsWith(READY + " ")) {
          return new Outcome(Shark.DONE, line.substring(READY.length() + 1));
        }
        Output.ERR.println(line);
      }
    }
    int status = daemon.waitFor();
    if (status != Shark.FAILED && status != Shark.WRONG_USAGE) {
      Output.error("the daemon ended with status " + status + " before it was ready");
    }
    return new Outcome(status == Shark.WRONG_USAGE ? status : Shark.FAILED, null);
  }
}
