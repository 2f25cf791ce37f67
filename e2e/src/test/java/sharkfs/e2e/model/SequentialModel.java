package sharkfs.e2e.model;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import sharkfs.e2e.posix.Posix;

/**
 * Makes seeded random calls, one after another and each on a random mount of one volume, and checks
 * that they give what one local directory gives. Nothing is synced between them.
 *
 * <p>The system property {@code model.skip} lists calls to leave out, by the names in a report.
 * With {@code model.trace}, each call is printed before it is made.
 */
public final class SequentialModel {
  private static final int TREES = 6;
  private static final Set<String> SKIPPED =
      Set.of(System.getProperty("model.skip", "").split(","));
  private static final boolean TRACE = Boolean.getBoolean("model.trace");

  private record Tree(String name, ComparedTree compared, CallGenerator generator) {}

  private final Random random;
  private final int nodes;
  private final List<Tree> trees = new ArrayList<>();
  private final long start = System.nanoTime();
  private int step;

  /** About how many calls in a row are made on one node, unless that is 1. */
  private final int runLength;

  private SequentialModel(long seed, int nodes, int runLength) {
    this.runLength = runLength;
    this.random = new Random(seed);
    this.nodes = nodes;
  }

  /** Arguments: the seed, the calls, the pauses, and two or more mounts. */
  public static void main(String[] arguments) throws IOException, InterruptedException {
    Path local = Files.createTempDirectory("model");
    new Posix(local).chmod("", 0755);
    run(
        local,
        Stream.of(arguments).skip(3).map(Path::of).toList(),
        Long.parseLong(arguments[0]),
        Integer.parseInt(arguments[1]),
        Integer.parseInt(arguments[2]));
  }

  /**
   * Works in a new directory of the mounts, with its model in {@code local}.
   *
   * @param pauses how often to rest for 1 to 3 seconds, so that nodes go back to caching, and then
   *     have every node look at everything
   */
  public static void run(Path local, List<Path> mounts, long seed, int calls, int pauses)
      throws IOException, InterruptedException {
    run(local, mounts, seed, calls, pauses, 1);
  }

  /** The same, with runs of calls on one node, in which the others seldom look. */
  public static void runInBursts(Path local, List<Path> mounts, long seed, int calls)
      throws IOException, InterruptedException {
    run(local, mounts, seed, calls, 0, 25);
  }

  private static void run(
      Path local, List<Path> mounts, long seed, int calls, int pauses, int runLength)
      throws IOException, InterruptedException {
    SequentialModel run = new SequentialModel(seed, mounts.size(), runLength);
    String name = Files.createTempDirectory(mounts.get(0), "model").getFileName().toString();
    try {
      run.makeTrees(local, mounts, name);
      for (int part = 1; part <= pauses + 1; part++) {
        run.callUntil((int) ((long) calls * part / (pauses + 1)));
        if (part <= pauses) {
          TimeUnit.MILLISECONDS.sleep(run.random.nextInt(1000, 3000));
        }
        run.inspectEverything();
      }
    } catch (AssertionError e) {
      throw new AssertionError(
          "Seed %d, %d calls, %d pauses, in %s:\n%s"
              .formatted(seed, calls, pauses, name, e.getMessage()),
          e.getCause());
    } finally {
      run.trees.forEach(tree -> tree.compared.close());
    }
  }

  /** With several trees, some have been left alone for a while whenever a call comes to them. */
  private void makeTrees(Path local, List<Path> mounts, String name) {
    new Posix(local).mkdir(name);
    for (int i = 0; i < TREES; i++) {
      String path = name + "/tree" + i;
      for (Posix fs : List.of(new Posix(local), new Posix(mounts.get(0)))) {
        fs.chmod(name, 0755);
        fs.mkdir(path);
        fs.chmod(path, 0777);
      }
      ComparedTree compared =
          new ComparedTree(
              local.resolve(path), mounts.stream().map(mount -> mount.resolve(path)).toList());
      trees.add(new Tree("tree" + i, compared, new CallGenerator(random, compared.model)));
    }
  }

  private void callUntil(int lastStep) {
    Tree tree = trees.get(0);
    int node = 0;
    while (step < lastStep) {
      if (random.nextInt(15) == 0) {
        tree = trees.get(random.nextInt(TREES));
      }
      node = isInRun() || random.nextInt(4) == 0 ? node : random.nextInt(nodes);
      Call call = tree.generator.next(node, ++step);
      List<Integer> files = make(tree, node, randomUser(), call);
      if (call.changes() && !isInRun() && random.nextBoolean()) {
        int other = (node + random.nextInt(1, nodes)) % nodes;
        step++;
        make(tree, other, randomUser(), tree.generator.check(other, files));
      }
    }
  }

  private boolean isInRun() {
    return runLength > 1 && random.nextInt(runLength) > 0;
  }

  private void inspectEverything() {
    for (Tree tree : trees) {
      for (int node = 0; node < nodes; node++) {
        for (String path : tree.compared.model.paths()) {
          make(tree, node, 0, Call.inspect(Place.of(path)));
        }
      }
    }
  }

  private List<Integer> make(Tree tree, int node, int user, Call call) {
    if (SKIPPED.contains(call.name())
        || (SKIPPED.contains("shared-orphans") && tree.compared.changesSharedOrphan(node, call))) {
      return List.of();
    }
    String label = "%d at %.3f s, %s".formatted(step, (System.nanoTime() - start) / 1e9, tree.name);
    if (TRACE) {
      System.out.println(label + " node " + node + " as " + user + ": " + call);
    }
    return tree.compared.make(label, node, user, call);
  }

  private int randomUser() {
    return random.nextInt(6) == 0 ? CallGenerator.OTHER_USER : 0;
  }
}
