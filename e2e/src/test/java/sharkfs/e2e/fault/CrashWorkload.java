package sharkfs.e2e.fault;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;
import sharkfs.e2e.posix.Scenarios;

/**
 * Makes random changes in a directory of its own, and records which were acknowledged. A change
 * that fails may have taken effect or not, so it is the last until the directory has been checked.
 */
final class CrashWorkload {
  private static final int NAMES = 8;
  private static final int MAX_HISTORY = 60;
  private static final List<String> SUBDIRECTORIES = List.of("a", "b");
  private static final String DIRECTORY = "a directory";

  private final String directory;
  private final Random random;

  /** For each name, a {@link FileHistory}, {@link #DIRECTORY}, or the target of a symbolic link. */
  private Map<String, Object> names = new TreeMap<>();

  /** What the names are if the last change took effect. */
  private Map<String, Object> intended = names;

  /** What they have been since the last {@code fsync}. A power cut may leave any of these. */
  private final List<Map<String, Object>> unsynced = new ArrayList<>();

  /** The file that the last change, if it took effect, has committed. */
  private FileHistory replacing;

  private final AtomicLong acknowledged = new AtomicLong();

  CrashWorkload(Path mount, String directory, long seed) {
    this.directory = directory;
    random = new Random(seed);
    Posix fs = new Posix(mount);
    fs.mkdir(directory);
    SUBDIRECTORIES.forEach(subdirectory -> fs.mkdir(directory + "/" + subdirectory));
  }

  long acknowledged() {
    return acknowledged.get();
  }

  /** Goes on until a change fails, and returns its errno; or "ok" if it is told to stop. */
  String work(Path mount, BooleanSupplier keepWorking) {
    // Through a descriptor, so that it cannot reach what lies beneath the mount.
    try (Descriptor root = new Posix(mount).open(directory, Posix.RDONLY)) {
      Posix fs = new Posix(root.path());
      return Posix.errno(
          () -> {
            while (keepWorking.getAsBoolean()) {
              step(fs);
              acknowledged.incrementAndGet();
            }
          });
    } catch (Posix.Failure e) {
      return e.getMessage();
    }
  }

  /** Reads any file, as a program on another node might. */
  void readAnyFile(Path mount, Random chooser) {
    Posix.errno(() -> new Posix(mount.resolve(directory)).read(anyName(chooser)));
  }

  /**
   * Checks a mount that has nothing left to commit, and takes what it has as the truth from now on.
   */
  void check(Path mount, boolean spoolLost) {
    Posix fs = new Posix(mount.resolve(directory));
    Map<String, Object> found = new TreeMap<>();
    for (String subdirectory : SUBDIRECTORIES) {
      for (String entry : fs.list(subdirectory)) {
        String name = subdirectory + "/" + entry;
        Posix.Status status = fs.stat(name);
        found.put(
            name,
            switch (status.type()) {
              case Scenarios.DIRECTORY -> DIRECTORY;
              case Scenarios.REGULAR ->
                  new Seen(
                      new FileHistory.State(fs.read(name), status.permissions()), status.links());
              default -> fs.readlink(name);
            });
      }
    }
    List<String> ifNot = differences(names, found, spoolLost, null);
    List<String> ifSo = differences(intended, found, spoolLost, replacing);
    Map<String, Object> matching = ifNot.isEmpty() ? names : ifSo.isEmpty() ? intended : null;
    for (Map<String, Object> earlier : spoolLost ? unsynced : List.<Map<String, Object>>of()) {
      matching =
          matching == null && differences(earlier, found, true, null).isEmpty()
              ? earlier
              : matching;
    }
    assertThat(matching)
        .as("%s in %s: without the last change %s, and with it %s", directory, mount, ifNot, ifSo)
        .isNotNull();
    names = matching;
    unsynced.clear();
    intended = names;
    replacing = null;
    names.forEach(
        (name, value) -> {
          if (value instanceof FileHistory file) {
            file.settleOn(((Seen) found.get(name)).state());
          }
        });
  }

  private record Seen(FileHistory.State state, int links) {
    @Override
    public String toString() {
      return state.content().length()
          + "/"
          + Integer.toOctalString(state.permissions())
          + " with "
          + links
          + " links";
    }
  }

  private static List<String> differences(
      Map<String, Object> expected,
      Map<String, Object> found,
      boolean spoolLost,
      FileHistory committed) {
    Set<String> all = new TreeSet<>(expected.keySet());
    all.addAll(found.keySet());
    List<String> differences = new ArrayList<>();
    for (String name : all) {
      boolean same =
          (expected.get(name) instanceof FileHistory file && found.get(name) instanceof Seen seen)
              ? file.allows(seen.state(), spoolLost && !file.equals(committed))
                  && seen.links() == Collections.frequency(expected.values(), file)
              : Objects.equals(expected.get(name), found.get(name));
      if (!same) {
        differences.add(name + " is " + found.get(name) + " and not " + expected.get(name));
      }
    }
    return differences;
  }

  private void step(Posix fs) {
    String name = anyName(random);
    Object there = names.get(name);
    int percent = random.nextInt(100);
    if (there == null) {
      make(fs, name, percent);
    } else if (there instanceof FileHistory file && percent < 70) {
      change(fs, name, file, percent);
      file.acknowledge();
    } else if (percent % 3 == 0) {
      commit(
          next -> next.remove(name),
          there.equals(DIRECTORY) ? () -> fs.rmdir(name) : () -> fs.unlink(name));
    } else {
      move(fs, name, there, anyName(random), percent % 4 == 0);
    }
  }

  private void make(Posix fs, String name, int percent) {
    if (percent < 8) {
      commit(next -> next.put(name, DIRECTORY), () -> fs.mkdir(name));
    } else if (percent < 16) {
      String target = "target" + random.nextInt();
      commit(next -> next.put(name, target), () -> fs.symlink(target, name));
    } else {
      commit(
          next -> next.put(name, new FileHistory()),
          () -> fs.open(name, Posix.WRONLY | Posix.CREAT | Posix.EXCL).close());
    }
  }

  private void change(Posix fs, String name, FileHistory file, int percent) {
    int size = file.latest().content().length();
    boolean appends = percent < 15 && size < 200_000;
    try (Descriptor open = fs.open(name, Posix.RDWR | (appends ? Posix.APPEND : 0))) {
      if (percent >= 62 || file.length() > MAX_HISTORY) {
        open.sync();
        unsynced.clear();
        file.settleOn(file.latest());
      } else if (percent < 50) {
        int offset = appends ? size : random.nextInt(Math.min(size, 150_000) + 9000);
        String data =
            Scenarios.noise(
                random.nextLong(), 1 + random.nextInt(random.nextBoolean() ? 300 : 60_000));
        file.beginWrite(offset, data);
        open.writeAll(offset, data);
      } else if (percent < 58) {
        int length = random.nextInt(size + 5000);
        file.beginTruncate(length);
        open.truncate(length);
      } else {
        int permissions = 0600 | random.nextInt(0100);
        file.beginChmod(permissions);
        open.chmod(permissions);
      }
    }
  }

  private void move(Posix fs, String name, Object moved, String to, boolean link) {
    Object replaced = names.get(to);
    if (replaced == null && link && moved instanceof FileHistory) {
      commit(next -> next.put(to, moved), () -> fs.link(name, to));
    } else if (replaced == null
        || (!replaced.equals(moved) && !replaced.equals(DIRECTORY) && !moved.equals(DIRECTORY))) {
      replacing = replaced != null && moved instanceof FileHistory file ? file : null;
      commit(next -> next.put(to, next.remove(name)), () -> fs.rename(name, to, 0));
      if (replacing != null) {
        replacing.settleContent();
        replacing = null;
      }
    }
  }

  private void commit(Consumer<Map<String, Object>> effect, Runnable call) {
    intended = new TreeMap<>(names);
    effect.accept(intended);
    call.run();
    unsynced.add(names);
    names = intended;
  }

  private static String anyName(Random random) {
    return SUBDIRECTORIES.get(random.nextInt(2)) + "/" + random.nextInt(NAMES);
  }
}
