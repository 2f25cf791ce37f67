package sharkfs.e2e.model;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;
import sharkfs.e2e.posix.RandomCalls;

/**
 * Has many threads on every mount change the same few directories at once, and move files and
 * directories between them. No call may hang, or fail as it could not on a local disk, and all
 * mounts must end with the same tree.
 */
public final class DirectoryChurn {
  /** Where directories are renamed to. Files go anywhere. */
  public enum DirectoryRenames {
    WITHIN_PARENTS,

    /**
     * A call on such a directory, or through it, may then fail with ESTALE. To move its cached name
     * after another node's rename, Linux only tries for the locks, and fails if they are taken.
     */
    ACROSS_PARENTS
  }

  private static final int THREADS_PER_NODE = 4;

  private static final List<String> FIXED = List.of("x", "y", "x/z");

  /** {@code errors} are those that a race with other calls explains. */
  private record Step(String name, String paths, String errors, Runnable call) {
    boolean mayGive(String result, DirectoryRenames renames) {
      if (result.equals("ESTALE")) {
        return renames == DirectoryRenames.ACROSS_PARENTS && paths.contains("/d");
      }
      return result.equals("ok") || List.of(errors.split(" ")).contains(result);
    }
  }

  private DirectoryChurn() {}

  /** Arguments: the seed, the seconds, and two or more mounts. */
  public static void main(String[] arguments) throws IOException, InterruptedException {
    for (DirectoryRenames renames : DirectoryRenames.values()) {
      run(
          Stream.of(arguments).skip(2).map(Path::of).toList(),
          Long.parseLong(arguments[0]),
          0,
          Duration.ofSeconds(Long.parseLong(arguments[1])),
          renames);
    }
  }

  /** On a busy machine it goes on until it has made {@code minCalls}. */
  public static void run(
      List<Path> mounts, long seed, int minCalls, Duration duration, DirectoryRenames renames)
      throws IOException, InterruptedException {
    Path name = Files.createTempDirectory(mounts.get(0), "churn").getFileName();
    List<Path> roots = mounts.stream().map(mount -> mount.resolve(name)).toList();
    FIXED.forEach(new Posix(roots.get(0))::mkdir);
    Map<String, Integer> unexplained = new ConcurrentSkipListMap<>();
    CountDownLatch enough = new CountDownLatch(minCalls);
    Workers workers = new Workers();
    for (int i = 0; i < THREADS_PER_NODE * roots.size(); i++) {
      Posix fs = new Posix(roots.get(i % roots.size()));
      Random random = new Random(100 * seed + i);
      workers.start(
          "node " + i % roots.size() + " thread " + i / roots.size(),
          () -> {
            Step step = next(fs, random, renames);
            String result =
                workers.call(step.name + " " + step.paths, () -> Posix.errno(step.call));
            if (!step.mayGive(result, renames)) {
              unexplained.merge(step.name + ": " + result, 1, Integer::sum);
            }
            enough.countDown();
          });
    }
    TimeUnit.MILLISECONDS.sleep(duration.toMillis());
    boolean progressed = enough.await(90, TimeUnit.SECONDS);
    workers.stop();
    assertThat(progressed).as("%d calls were still to be made", enough.getCount()).isTrue();
    assertThat(unexplained).as("failures with seed %d, %s", seed, renames).isEmpty();
    List<String> first = new RandomCalls(roots.get(0), 0).describeTree();
    for (Path root : roots) {
      assertThat(new RandomCalls(root, 0).describeTree()).containsExactlyElementsOf(first);
    }
  }

  private static Step next(Posix fs, Random random, DirectoryRenames renames) {
    String parent = parent(random);
    String gone = FIXED.contains(parent) ? "" : "ENOENT";
    String file = parent + "/f" + random.nextInt(2);
    String otherFile = parent(random) + "/f" + random.nextInt(2);
    String directory = parent + "/d" + random.nextInt(2);
    String otherDirectory =
        (renames == DirectoryRenames.ACROSS_PARENTS ? parent(random) : parent)
            + "/d"
            + random.nextInt(2);
    int flags = List.of(0, Posix.TRUNC, Posix.APPEND).get(random.nextInt(3));
    int how = List.of(0, 0, Posix.NOREPLACE, Posix.EXCHANGE).get(random.nextInt(4));
    return switch (random.nextInt(16)) {
      case 0, 1, 2 -> new Step("create", file, gone, () -> create(fs, file, flags));
      case 3, 4 -> new Step("unlink", file, "ENOENT", () -> fs.unlink(file));
      case 5, 6 ->
          new Step(
              "rename a file",
              file + " " + otherFile,
              "ENOENT EEXIST",
              () -> fs.rename(file, otherFile, how));
      case 7 ->
          new Step("link", file + " " + otherFile, "ENOENT EEXIST", () -> fs.link(file, otherFile));
      case 8 -> new Step("mkdir", directory, gone + " EEXIST", () -> fs.mkdir(directory));
      case 9 -> new Step("rmdir", directory, "ENOENT ENOTEMPTY", () -> fs.rmdir(directory));
      case 10, 11 ->
          new Step(
              "rename a directory",
              directory + " " + otherDirectory,
              "ENOENT EEXIST ENOTEMPTY EINVAL",
              () -> fs.rename(directory, otherDirectory, how));
      case 12 -> new Step("list", parent, gone, () -> fs.list(parent));
      case 13 -> new Step("stat", file, "ENOENT", () -> fs.stat(file));
      case 14 -> new Step("chmod", file, "ENOENT", () -> fs.chmod(file, 0640));
      default -> new Step("read", file, "ENOENT", () -> fs.read(file));
    };
  }

  private static void create(Posix fs, String name, int flags) {
    try (Descriptor file = fs.open(name, Posix.RDWR | Posix.CREAT | flags)) {
      file.write("some bytes\n");
    }
  }

  private static String parent(Random random) {
    String fixed = FIXED.get(random.nextInt(FIXED.size()));
    return random.nextInt(3) == 0 ? fixed + "/d" + random.nextInt(2) : fixed;
  }
}
