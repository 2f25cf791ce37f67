package sharkfs.cli;

import java.io.IOException;
import picocli.CommandLine.Command;
import sharkfs.backends.BackendTable;
import sharkfs.cli.home.BackendUrls;
import sharkfs.cli.home.Home;

@Command(
    name = "backend",
    description = "Inspect and change the backends of this home's volume.",
    subcommands = {
      BackendLsCommand.class,
      BackendAddCommand.class,
      BackendDrainCommand.class,
      BackendPlanCommand.class,
      BackendProbeCommand.class
    })
final class BackendCommand {
  /** Finds a backend by its number or its URL. */
  static int find(Home home, BackendTable table, String given) throws IOException, UsageException {
    try {
      boolean isNumber = given.matches("[0-9]{1,9}");
      String url = isNumber ? given : BackendUrls.stored(given);
      int number = isNumber ? Integer.parseInt(given) : numberOf(home, table, url);
      if (number < 0 || number >= table.rows().size()) {
        throw new UsageException("the volume has no backend " + url + "; see 'shark backend ls'");
      }
      return number;
    } catch (IllegalArgumentException e) {
      throw new UsageException(e.getMessage());
    }
  }

  /** Returns -1 if the table has no such URL. */
  static int numberOf(Home home, BackendTable table, String url) {
    return table.rows().stream()
        .map(row -> BackendUrls.shown(home, row.url()))
        .toList()
        .indexOf(url);
  }
}
