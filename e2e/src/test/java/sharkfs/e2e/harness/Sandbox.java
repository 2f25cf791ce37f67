package sharkfs.e2e.harness;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.TestExecutionExceptionHandler;
import sharkfs.mount.support.MountTable;

/**
 * A scratch directory and the nodes in it. Whatever a test does, its daemons are killed and its
 * mounts are gone afterwards; if it hangs on a mount, that happens at a deadline.
 */
public final class Sandbox
    implements AfterEachCallback, AfterAllCallback, TestExecutionExceptionHandler {

  private final boolean forWholeClass;
  private final List<Node> nodes = new CopyOnWriteArrayList<>();
  private final java.util.Timer watchdog = new java.util.Timer(true);
  private final List<ServerProcess> processes = new CopyOnWriteArrayList<>();
  private Duration deadline = Duration.ofMinutes(5);
  private Path root;

  private Sandbox(boolean forWholeClass) {
    this.forWholeClass = forWholeClass;
  }

  public static Sandbox perTest() {
    return new Sandbox(false);
  }

  public static Sandbox perClass() {
    return new Sandbox(true);
  }

  public Sandbox lasting(Duration limit) {
    deadline = limit;
    return this;
  }

  public synchronized Path root() {
    if (root == null) {
      root =
          Path.of(Shell.script(Path.of("/"), "d=$(mktemp -d); chmod 755 $d; realpath $d").strip());
      watchdog.schedule(
          new java.util.TimerTask() {
            @Override
            public void run() {
              nodes.forEach(Node::sendKill);
            }
          },
          deadline.toMillis());
    }
    return root;
  }

  public ServerProcess keep(ServerProcess process) {
    processes.add(process);
    return process;
  }

  /** Makes a network namespace, and returns the command that runs another in it. */
  public List<String> network(String name) {
    Shell.script(root(), "touch $1; unshare --net=$1 ip link set lo up", name);
    return List.of("nsenter", "--net=" + root().resolve(name));
  }

  public synchronized Node node(String... javaOptions) {
    int number = nodes.size();
    return node(root().resolve("home" + number), root().resolve("mount" + number), javaOptions);
  }

  public Node node(Path home, Path dir, String... javaOptions) {
    nodes.add(new Node(home, dir, javaOptions));
    return nodes.get(nodes.size() - 1);
  }

  /** Makes a directory that is a small disk of its own. */
  public Path smallDisk(Path directory, String size) {
    Shell.script(
        root(), "mkdir -p \"$1\"; mount -t tmpfs -o size=$2 small \"$1\"", directory, size);
    return directory;
  }

  /** Prints the nodes' last warnings, since their logs are about to be deleted. */
  @Override
  public void handleTestExecutionException(ExtensionContext context, Throwable failure)
      throws Throwable {
    for (Node node : nodes) {
      node.warnings().forEach(line -> System.out.println(node.home.getFileName() + ": " + line));
    }
    throw failure;
  }

  @Override
  public void afterEach(ExtensionContext context) throws IOException {
    if (!forWholeClass) {
      afterAll(context);
    }
  }

  @Override
  public void afterAll(ExtensionContext context) throws IOException {
    watchdog.cancel();
    nodes.forEach(Node::kill);
    processes.forEach(ServerProcess::kill);
    if (root != null) {
      List<MountTable.Entry> mounts = new ArrayList<>(MountTable.all());
      Collections.reverse(mounts);
      for (MountTable.Entry mount : mounts) {
        if (mount.target().startsWith(root)) {
          Shell.script(root, "umount -c -f -l \"$1\"", mount.target());
        }
      }
      Shell.script(Path.of("/"), "rm -rf --one-file-system \"$1\"", root);
    }
  }
}
