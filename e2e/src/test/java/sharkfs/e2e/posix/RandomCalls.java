package sharkfs.e2e.posix;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static sharkfs.e2e.posix.Posix.CREAT;
import static sharkfs.e2e.posix.Posix.RDWR;

import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.CRC32C;

/** Makes seeded calls on a filesystem. Two with one seed make the same calls, whatever happens. */
public final class RandomCalls {
  private static final List<String> NAMES = List.of("a", "b", "c", "d", "\377e");
  private static final List<Integer> OPEN_FLAGS =
      List.of(
          RDWR,
          RDWR | CREAT,
          RDWR | CREAT,
          RDWR | CREAT | Posix.EXCL,
          RDWR | CREAT | Posix.TRUNC,
          RDWR | CREAT | Posix.APPEND);
  private static final List<Integer> ALLOCATIONS =
      List.of(0, Posix.KEEP_SIZE, Posix.PUNCH_HOLE | Posix.KEEP_SIZE, Posix.ZERO_RANGE);
  private static final List<Integer> MODES =
      List.of(0777, 0777, 0755, 0700, 01777, 02777, 06777, 0777);

  /** Times that were set on purpose are before this; the others depend on the clock. */
  private static final Instant SET_TIMES_END = Instant.ofEpochSecond(1_000_000);

  private Posix fs;
  private final Random seeds;
  private final Descriptor[] open = new Descriptor[4];
  private String result;

  public RandomCalls(Path directory, long seed) {
    fs = new Posix(directory);
    seeds = new Random(seed);
  }

  /** Goes on in another view of the same directory. */
  public void moveTo(Path directory) {
    fs = new Posix(directory);
  }

  /** Makes a call, and says what came of it. */
  public String next() {
    Random random = new Random(seeds.nextLong());
    int kind = random.nextInt(36);
    int user = random.nextInt(5) == 0 ? 60_001 : 0;
    String path = path(random);
    String other = path(random);
    result = "";
    String errno =
        Posix.as(
            user,
            user,
            kind < 21
                ? () -> onPath(kind, path, other, random)
                : () -> onOpenFile(kind - 21, random));
    return "call " + kind + " on " + path + ", " + other + " as " + user + ": " + errno + " "
        + result;
  }

  public void closeAll() {
    IntStream.range(0, open.length).forEach(slot -> keep(slot, null));
  }

  /** Everything that can be seen of the tree. */
  public List<String> describeTree() {
    List<String> lines = new ArrayList<>();
    describeTree("", new HashMap<>(), lines);
    return lines;
  }

  private void onPath(int kind, String path, String other, Random random) {
    switch (kind) {
      case 0, 1, 2, 3 ->
          keep(random.nextInt(open.length), fs.open(path, pick(OPEN_FLAGS, random), 0666));
      case 4, 5, 6 -> fs.mkdir(path);
      case 7 -> fs.link(path, other);
      case 8 -> fs.symlink(other, path);
      case 9, 10 -> fs.unlink(path);
      case 11 -> fs.rmdir(path);
      case 12, 13 -> fs.rename(path, other, random.nextInt(3));
      case 14 -> fs.truncate(path, size(random));
      case 15 -> fs.chmod(path, pick(MODES, random));
      case 16 ->
          fs.chown(path, pick(List.of(-1, 0, 60_001), random), pick(List.of(0, 60_001), random));
      case 17 ->
          fs.utimes(path, 0, Posix.OMIT, random.nextInt(1_000_000), random.nextInt(1_000_000_000));
      case 18 ->
          fs.setxattr(
              path,
              "user." + pick(NAMES, random),
              Scenarios.noise(random.nextLong(), random.nextInt(300)),
              random.nextInt(3));
      case 19 -> fs.removexattr(path, "user." + pick(NAMES, random));
      default -> result = describe(fs.stat(path)) + fs.list(path);
    }
  }

  private void onOpenFile(int kind, Random random) {
    Descriptor file = open[random.nextInt(open.length)];
    if (file == null) {
      return;
    }
    switch (kind) {
      case 0, 1, 2, 3, 4, 5 ->
          file.write(size(random), Scenarios.noise(random.nextLong(), size(random)));
      case 6, 7, 8 -> result = digest(file.read(size(random), size(random)));
      case 9 -> file.truncate(size(random));
      case 10, 11 -> file.allocate(pick(ALLOCATIONS, random), size(random), 1L + size(random));
      case 12 -> file.sync();
      default -> result = describe(file.stat());
    }
  }

  private void keep(int slot, Descriptor file) {
    if (open[slot] != null) {
      open[slot].close();
    }
    open[slot] = file;
  }

  private void describeTree(String path, Map<Long, String> firstNames, List<String> lines) {
    Posix.Status status = fs.stat(path);
    StringBuilder line =
        new StringBuilder(
            path
                + " is "
                + firstNames.computeIfAbsent(status.inode(), inode -> path)
                + describe(status));
    fs.listxattr(path)
        .forEach(key -> line.append(key).append(digest(fs.getxattr(path, key, 1000))));
    switch (status.type()) {
      case Scenarios.DIRECTORY ->
          fs.list(path).forEach(name -> describeTree(path + "/" + name, firstNames, lines));
      case Scenarios.REGULAR -> line.append(digest(fs.read(path)));
      default -> line.append(fs.readlink(path));
    }
    lines.add(line.toString());
  }

  private static String describe(Posix.Status status) {
    return String.format(
        " %o, %d links, %d:%d, %d bytes, %s ",
        status.mode(),
        status.links(),
        status.uid(),
        status.gid(),
        status.type() == Scenarios.DIRECTORY ? 0 : status.size(),
        status.mtime().isBefore(SET_TIMES_END) ? status.mtime() : "recent");
  }

  private static String digest(String bytes) {
    CRC32C crc = new CRC32C();
    crc.update(bytes.getBytes(ISO_8859_1));
    return bytes.length() + "#" + crc.getValue();
  }

  private static String path(Random random) {
    return Stream.generate(() -> pick(NAMES, random))
        .limit(1L + random.nextInt(3))
        .collect(Collectors.joining("/"));
  }

  private static int size(Random random) {
    return random.nextInt(1 << (3 + random.nextInt(17)));
  }

  private static <T> T pick(List<T> choices, Random random) {
    return choices.get(random.nextInt(choices.size()));
  }
}
