package sharkfs.cli.mount;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import sharkfs.cli.option.MountOperand;
import sharkfs.cli.option.Sizes;
import sharkfs.cli.option.UsageException;
import sharkfs.cli.option.VolumePath;
import sharkfs.cli.output.ExitCodes;
import sharkfs.cli.output.Output;
import sharkfs.daemon.control.ProgressListener;
import sharkfs.daemon.control.Reports;
import sharkfs.daemon.control.RequestType;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.Json;

@Command(
    name = "status",
    description = "Show a mount's health and counters or, where nothing is mounted, the head's.")
public final class StatusCommand implements Callable<Integer> {
  @Mixin private MountOperand operand = new MountOperand();

  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException, UsageException {
    Optional<VolumePath> target = operand.find();
    if (target.isPresent()) {
      report(target.get());
    } else {
      report(HeadStatus.of(Home.fromEnvironment()).orElseThrow(MountOperand::nothingMounted));
    }
    return ExitCodes.DONE;
  }

  private void report(Reports.Head head) throws IOException {
    List<String> lines = new ArrayList<>();
    lines.add(Output.row("head", head.pid() == null ? "running" : "process " + head.pid()));
    lines.add(Output.row("volume", head.name()));
    lines.add(formatRow(head.format()));
    lines.add(Output.row("health", head.healthy() ? "good" : "in trouble"));
    lines.add(
        Output.row("mounts", head.mounts() == null ? "unknown" : head.mounts() + " in touch"));
    lines.add(Output.row("log", head.log()));
    lines.addAll(lastRows(head.statusPage(), head.metrics(), head.problems(), head.notices()));
    output.report(head, lines);
  }

  /** On a head, nothing else would show the head's problems, so they count as the mount's. */
  private void report(VolumePath target) throws IOException {
    JsonObject answer = target.ask(RequestType.STATUS, JsonObject.class, ProgressListener.NONE);
    JsonArray problems = answer.getAsJsonArray("problems");
    for (String problem : HeadStatus.problemsOf(target.node().home(), target.node().volumeId())) {
      if (!problems.contains(new JsonPrimitive(problem))) {
        problems.add("the head: " + problem);
        answer.addProperty("healthy", false);
      }
    }
    Reports.Status status = Json.COMPACT.fromJson(answer, Reports.Status.class);
    List<String> lines = new ArrayList<>();
    lines.add(Output.row("mount", status.mountPoint() + (status.readOnly() ? " (read-only)" : "")));
    lines.add(Output.row("volume", Objects.requireNonNullElse(status.name(), status.volume())));
    lines.add(formatRow(status.format()));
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
    lines.addAll(
        lastRows(status.statusPage(), status.metrics(), status.problems(), status.notices()));
    output.report(status, lines);
  }

  /** Release 1 gives none, and knows only one. */
  private static String formatRow(@Nullable Integer format) {
    return Output.row("format", Objects.requireNonNullElse(format, 1));
  }

  private static List<String> lastRows(
      @Nullable String page,
      @Nullable String metrics,
      List<String> problems,
      List<String> notices) {
    List<String> lines = new ArrayList<>();
    Optional.ofNullable(page).ifPresent(url -> lines.add(Output.row("status page", url)));
    Optional.ofNullable(metrics).ifPresent(url -> lines.add(Output.row("metrics", url)));
    problems.forEach(problem -> lines.add(Output.row("problem", problem)));
    notices.forEach(notice -> lines.add(Output.row("notice", notice)));
    return lines;
  }
}
