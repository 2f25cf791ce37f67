package sharkfs.cli;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import sharkfs.cli.control.Listener;
import sharkfs.cli.control.Reports;
import sharkfs.cli.control.Verb;

@Command(name = "status", description = "Show a mount's health and counters.")
final class StatusCommand implements Callable<Integer> {
  @Mixin private MountScope scope = new MountScope();

  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException, UsageException {
    Target target = scope.target();
    Reports.Status status = target.ask(Verb.STATUS, Reports.Status.class, Listener.NONE);
    List<String> lines = new ArrayList<>();
    lines.add(Output.row("mount", status.mountPoint() + (status.readOnly() ? " (read-only)" : "")));
    lines.add(Output.row("volume", Objects.requireNonNullElse(status.name(), status.volume())));
    lines.add(Output.row("consistency", status.consistency()));
    lines.add(Output.row("daemon", "process " + status.pid() + ", " + status.driver() + " driver"));
    lines.add(
        Output.row(
            "health",
            status.stale()
                ? "stale: out of touch, and serving what is cached"
                : status.healthy() ? "good" : "in trouble"));
    lines.add(
        Output.row(
            "pending",
            Sizes.format(status.pendingBytes()) + " in " + status.pendingFiles() + " files"));
    lines.add(Output.row("from cache", Sizes.format(status.bytesFromCache())));
    lines.add(Output.row("from peers", Sizes.format(status.bytesFromPeers())));
    lines.add(Output.row("from origin", Sizes.format(status.bytesFromOrigin())));
    lines.add(Output.row("to peers", Sizes.format(status.bytesToPeers())));
    lines.add(Output.row("uploaded", Sizes.format(status.bytesUploaded())));
    lines.add(Output.row("log", status.log()));
    Optional.ofNullable(status.statusPage())
        .ifPresent(url -> lines.add(Output.row("status page", url)));
    Optional.ofNullable(status.metrics()).ifPresent(url -> lines.add(Output.row("metrics", url)));
    status.problems().forEach(problem -> lines.add(Output.row("problem", problem)));
    status.notices().forEach(notice -> lines.add(Output.row("notice", notice)));
    output.report(status, lines);
    return Shark.DONE;
  }
}
