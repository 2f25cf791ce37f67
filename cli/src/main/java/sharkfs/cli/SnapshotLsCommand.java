package sharkfs.cli;

import java.io.IOException;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import sharkfs.cli.control.Listener;
import sharkfs.cli.control.Reports;
import sharkfs.cli.control.Verb;
import sharkfs.cli.home.Logging;

@Command(name = "ls", description = "List the snapshots, the oldest first.")
final class SnapshotLsCommand implements Callable<Integer> {
  @Mixin private MountScope scope = new MountScope();

  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException, UsageException {
    Reports.Snapshot[] all =
        scope.target().ask(Verb.SNAPSHOT_LS, Reports.Snapshot[].class, Listener.NONE);
    output.report(
        all,
        Stream.of(all)
            .map(
                each ->
                    String.format(
                        "%s  %-9s  %s",
                        each.created(),
                        each.automatic() ? "automatic" : "kept",
                        Logging.printable(each.name())))
            .toList());
    return Shark.DONE;
  }
}
