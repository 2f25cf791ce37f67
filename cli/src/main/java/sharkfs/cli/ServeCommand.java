package sharkfs.cli;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import sharkfs.backends.Faults;
import sharkfs.cli.home.Home;
import sharkfs.cli.home.Logging;
import sharkfs.cli.node.Server;
import sharkfs.cli.node.Spawner;
import sharkfs.net.HostPort;

@Command(
    name = "serve",
    description =
        "Offer this home's volume to other nodes, making it on first use. Runs in the foreground.")
final class ServeCommand implements Callable<Integer> {
  private static final int MAX_JOINED = 3;

  @Option(
      names = "--listen",
      required = true,
      paramLabel = "HOST:PORT",
      converter = Addresses.class,
      description = "The one port that nodes use. Port 0 picks a free one.")
  private HostPort listen = new HostPort("", 0);

  @Option(
      names = "--advertise",
      paramLabel = "HOST:PORT",
      converter = Addresses.class,
      description = "The address in the volume's name, if nodes reach it by another.")
  private @Nullable HostPort advertise;

  @Option(
      names = "--public",
      description = "Let anybody who knows the volume's name read all of it.")
  private boolean open;

  @Option(
      names = "--join",
      split = ",",
      paramLabel = "HOST:PORT",
      converter = Addresses.class,
      description = "Put this volume's nodes in one index with those of up to three other heads.")
  private List<HostPort> join = new ArrayList<>();

  @Override
  public Integer call() throws IOException, InterruptedException, UsageException {
    if (join.size() > MAX_JOINED) {
      throw new UsageException(
          "--join takes up to " + MAX_JOINED + " heads; they lead to the rest");
    }
    Logging.toStandardError();
    Server server = new Server(Home.fromEnvironment(), listen, advertise, open, join);
    Runtime.getRuntime()
        .addShutdownHook(new Thread(() -> Runtime.getRuntime().halt(stop(server)), "signal"));
    Output.line(Spawner.READY + " " + server.name());
    new CountDownLatch(1).await();
    return Shark.DONE;
  }

  private static int stop(Server server) {
    try {
      server.close();
      return Shark.DONE;
    } catch (IOException e) {
      Output.error(Faults.describe(e));
      return Shark.FAILED;
    }
  }
}
