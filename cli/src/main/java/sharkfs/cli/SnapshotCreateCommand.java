package sharkfs.cli;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import sharkfs.cli.control.Listener;
import sharkfs.cli.control.Order;
import sharkfs.cli.control.Reports;
import sharkfs.cli.control.Verb;

@Command(name = "create", description = "Give the volume's present state a name.")
final class SnapshotCreateCommand implements Callable<Integer> {
  @Mixin private SnapshotOperands operands = new SnapshotOperands();
  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException, UsageException {
    Order order = operands.order(Verb.SNAPSHOT_CREATE, false);
    output.report(operands.target().ask(order, Reports.Snapshot.class, Listener.NONE), List.of());
    return Shark.DONE;
  }
}
