package sharkfs.e2e.model;

import static sharkfs.e2e.model.Call.change;
import static sharkfs.e2e.model.Call.query;
import static sharkfs.e2e.posix.Posix.APPEND;
import static sharkfs.e2e.posix.Posix.CREAT;
import static sharkfs.e2e.posix.Posix.EXCL;
import static sharkfs.e2e.posix.Posix.RDONLY;
import static sharkfs.e2e.posix.Posix.RDWR;
import static sharkfs.e2e.posix.Posix.TRUNC;
import static sharkfs.e2e.posix.Posix.WRONLY;
import static sharkfs.e2e.posix.Scenarios.DIRECTORY;
import static sharkfs.e2e.posix.Scenarios.REGULAR;

import java.util.List;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.IntStream;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;

/**
 * Chooses calls for a tree. It consults the model so that most of them succeed, and often returns
 * to the last path, since only what a node has looked at can be stale there.
 *
 * <p>No file becomes executable or starts like a program, as those keep their bytes for readers.
 */
final class CallGenerator {
  static final int OTHER_USER = 60_001;

  private static final int MAX_ENTRIES = 12;
  private static final List<String> NAMES = List.of("a", "b", "c", "d");
  private static final List<String> KEYS = List.of("user.x", "user.y");
  private static final List<Integer> FILE_MODES = List.of(0666, 0666, 0644, 0600, 0622, 04666);
  private static final List<Integer> DIRECTORY_MODES =
      List.of(0777, 0777, 0777, 0755, 0711, 0700, 01777, 02777);
  private static final List<Integer> ALLOCATIONS =
      List.of(0, Posix.KEEP_SIZE, Posix.PUNCH_HOLE | Posix.KEEP_SIZE, Posix.ZERO_RANGE);

  private record Flags(String text, int bits) {}

  private static final List<Flags> WRITING =
      List.of(
          new Flags("RDWR", RDWR),
          new Flags("RDWR|CREAT", RDWR | CREAT),
          new Flags("RDWR|CREAT|EXCL", RDWR | CREAT | EXCL),
          new Flags("RDWR|CREAT|TRUNC", RDWR | CREAT | TRUNC),
          new Flags("RDWR|CREAT|APPEND", RDWR | CREAT | APPEND),
          new Flags("WRONLY|CREAT|TRUNC", WRONLY | CREAT | TRUNC),
          new Flags("WRONLY|CREAT|APPEND", WRONLY | CREAT | APPEND));

  private final Random random;
  private final LocalTree model;
  private String lastPath = "a";
  private int node;
  private int step;

  CallGenerator(Random random, LocalTree model) {
    this.random = random;
    this.model = model;
  }

  /** The step's number is what a write fills its range with, so wrong bytes name their origin. */
  Call next(int node, int step) {
    this.node = node;
    this.step = step;
    int kind = random.nextInt(100);
    if (kind < 17) {
      return nameChange();
    } else if (kind < 32) {
      return opening();
    } else if (kind < 41) {
      return attributeChange();
    } else if (kind < 62) {
      return pathQuery();
    } else if (kind < 68) {
      List<Integer> directories = openSlots(View.FILE_SLOTS, View.SLOTS);
      return directories.isEmpty() ? opening() : directoryQuery(pick(directories));
    }
    List<Integer> files = openSlots(0, View.FILE_SLOTS);
    if (files.isEmpty()) {
      return opening();
    }
    return kind < 83 ? fileChange(pick(files), pick(files)) : fileQuery(pick(files));
  }

  /** A call by which a node would notice a change to one of these files, if it has a way to one. */
  Call check(int node, List<Integer> files) {
    this.node = node;
    List<Integer> slots =
        openSlots(0, View.SLOTS).stream()
            .filter(slot -> isAmong(Place.descriptor(slot), files))
            .toList();
    if (!slots.isEmpty() && random.nextBoolean()) {
      int slot = pick(slots);
      return slot < View.FILE_SLOTS ? fileQuery(slot) : directoryQuery(slot);
    }
    List<Place> places =
        model.paths().stream().map(Place::of).filter(place -> isAmong(place, files)).toList();
    return Call.inspect(
        places.isEmpty() || random.nextBoolean() ? Place.of(lastPath) : pick(places));
  }

  private boolean isAmong(Place place, List<Integer> files) {
    return files.contains(model.number(model.find(node, place).orElseThrow().inode()));
  }

  private Call nameChange() {
    int kind = model.paths().size() > MAX_ENTRIES ? 4 + random.nextInt(8) : random.nextInt(12);
    Place fresh = place(newPath());
    Place old = place(kind == 7 ? oldPath(DIRECTORY) : pick(model.paths()));
    String target = pick(NAMES) + (random.nextInt(4) == 0 ? "/" + pick(NAMES) : "");
    int flags = pick(List.of(0, 0, Posix.NOREPLACE, Posix.EXCHANGE));
    return switch (kind) {
      case 0, 1 -> change("mkdir", fresh, "", v -> fresh.in(v).mkdir(fresh.path()));
      case 2 -> change("symlink", fresh, target, v -> fresh.in(v).symlink(target, fresh.path()));
      case 3 ->
          change(
              "link",
              List.of(old, fresh),
              "",
              v -> old.in(v).link(old.path(), fresh.in(v), fresh.path()));
      case 4, 5, 6 -> change("unlink", old, "", v -> old.in(v).unlink(old.path()));
      case 7 -> change("rmdir", old, "", v -> old.in(v).rmdir(old.path()));
      default ->
          change(
              "rename",
              List.of(old, fresh),
              List.of("", "NOREPLACE", "EXCHANGE").get(flags),
              v -> old.in(v).rename(old.path(), fresh.in(v), fresh.path(), flags));
    };
  }

  private Call opening() {
    int kind = random.nextInt(10);
    boolean directory = kind < 2;
    boolean creates = kind >= 4 && model.paths().size() <= MAX_ENTRIES && random.nextBoolean();
    Place place = place(creates ? newPath() : oldPath(directory ? DIRECTORY : REGULAR));
    Flags flags = kind < 4 ? new Flags("RDONLY", RDONLY) : pick(WRITING);
    if (kind >= 8) {
      String bytes = bytes();
      return change(
          "open-write-close",
          place,
          flags.text + ", " + bytes.length() + " bytes",
          v -> {
            try (Descriptor file = place.in(v).open(place.path(), flags.bits, 0666)) {
              file.write(bytes);
            }
          });
    }
    int slot =
        model.leadsToDirectory(node, place)
            ? random.nextInt(View.FILE_SLOTS, View.SLOTS)
            : random.nextInt(View.FILE_SLOTS);
    return new Call(
        "open",
        List.of(place),
        flags.text + ", as fd" + slot,
        (flags.bits & CREAT) != 0,
        v -> {
          v.keep(slot, place.in(v).open(place.path(), flags.bits, 0666));
          return "";
        });
  }

  private Call attributeChange() {
    Place place = place(pick(model.paths()));
    String path = place.path();
    int mode = pick(model.leadsToDirectory(node, place) ? DIRECTORY_MODES : FILE_MODES);
    int uid = pick(List.of(-1, 0, OTHER_USER));
    int gid = pick(List.of(0, OTHER_USER));
    int size = size();
    long time = step % View.SET_TIMES_END;
    String key = pick(KEYS);
    String value = "set" + step;
    int flags = pick(List.of(0, 0, 1, 2));
    return switch (random.nextInt(8)) {
      case 0, 1 -> change("chmod", place, octal(mode), v -> place.in(v).chmod(path, mode));
      case 2 -> change("chown", place, uid + ":" + gid, v -> place.in(v).chown(path, uid, gid));
      case 3, 4 ->
          change("utimes", place, time, v -> place.in(v).utimes(path, 0, Posix.OMIT, time, 0));
      case 5 -> change("truncate", place, size, v -> place.in(v).truncate(path, size));
      case 6 ->
          change(
              "setxattr",
              place,
              key + ", flags " + flags,
              v -> place.in(v).setxattr(path, key, value, flags));
      default -> change("removexattr", place, key, v -> place.in(v).removexattr(path, key));
    };
  }

  private Call pathQuery() {
    int kind = random.nextInt(12);
    Place place =
        place(
            switch (kind) {
              case 0, 1 -> newPath();
              case 4, 5 -> oldPath(DIRECTORY);
              case 6, 7 -> oldPath(REGULAR);
              default -> pick(model.paths());
            });
    String path = place.path();
    String key = pick(KEYS);
    return switch (kind) {
      case 0, 1, 2, 3 -> query("stat", place, "", v -> v.describe(place.in(v).stat(path)));
      case 4, 5 -> query("list", place, "", v -> v.describe(place.in(v).entries(path)));
      case 6, 7 ->
          query(
              "open-read-close",
              place,
              "",
              v -> {
                try (Descriptor file = place.in(v).open(path, RDONLY)) {
                  return file.read(1 << 18);
                }
              });
      case 8 -> query("readlink", place, "", v -> place.in(v).readlink(path));
      case 9 -> query("getxattr", place, key, v -> place.in(v).getxattr(path, key, 100));
      case 10 -> query("listxattr", place, "", v -> place.in(v).listxattr(path));
      default -> Call.inspect(place);
    };
  }

  private Call directoryQuery(int slot) {
    Place place = Place.descriptor(slot);
    Posix.Status status = model.find(node, place).orElseThrow();
    boolean hasParent = status.links() > 0 && model.number(status.inode()) != 0;
    int kind = random.nextInt(6);
    if (kind == 0 && hasParent) {
      return query("stat-parent", place, "", v -> v.describe(place.in(v).stat("..")));
    } else if (kind < 3) {
      return query("fstat", place, "", v -> v.describe(v.fd(slot).stat()));
    }
    return query(
        "rewind-list",
        place,
        "",
        v -> {
          v.fd(slot).seek(0, Descriptor.SEEK_SET);
          return v.describe(v.fd(slot).entries());
        });
  }

  private Call fileChange(int slot, int source) {
    Place place = Place.descriptor(slot);
    String bytes = bytes();
    int offset = size();
    int length = bytes.length();
    String range = length + " bytes at " + offset;
    int from = size();
    int how = pick(ALLOCATIONS);
    int mode = pick(FILE_MODES);
    int owner = pick(List.of(0, OTHER_USER));
    long time = step % View.SET_TIMES_END;
    String key = pick(KEYS);
    String value = "set" + step;
    boolean isOtherUsers = model.find(node, place).orElseThrow().uid() == OTHER_USER;
    Function<View, Descriptor> asOwner =
        v -> {
          if (isOtherUsers) {
            // Until then Linux goes by the owner that it last saw, and would refuse a new one.
            v.fd(slot).stat();
          }
          return v.fd(slot);
        };
    return switch (random.nextInt(17)) {
      case 0, 1, 2, 3 -> change("pwrite", place, range, v -> v.fd(slot).write(offset, bytes));
      case 4, 5, 6 -> change("write", place, length + " bytes", v -> v.fd(slot).write(bytes));
      case 7, 8 -> change("ftruncate", place, offset, v -> v.fd(slot).truncate(offset));
      case 9, 10 ->
          change(
              "fallocate",
              place,
              "mode " + how + ", " + range,
              v -> {
                v.fd(slot).allocate(how, offset, length);
                // Filesystems differ in whether an allocation that changes no byte sets the time.
                Posix.errno(() -> asOwner.apply(v).utimes(0, Posix.OMIT, time, 0));
              });
      case 11, 12 ->
          new Call(
              "copy_file_range",
              List.of(Place.descriptor(source), place),
              range + ", from " + from,
              true,
              v -> {
                // Linux cuts the range to the size that it last saw, without asking the filesystem.
                v.fd(source).stat();
                return v.fd(source).copyTo(from, v.fd(slot), offset, length) + " bytes";
              });
      case 13 -> change("fchmod", place, octal(mode), v -> asOwner.apply(v).chmod(mode));
      case 14 -> change("fchown", place, owner, v -> asOwner.apply(v).chown(owner, owner));
      case 15 ->
          change("futimens", place, time, v -> asOwner.apply(v).utimes(0, Posix.OMIT, time, 0));
      default -> change("fsetxattr", place, key, v -> v.fd(slot).setxattr(key, value));
    };
  }

  private Call fileQuery(int slot) {
    Place place = Place.descriptor(slot);
    int offset = random.nextBoolean() ? 0 : size();
    int length = random.nextBoolean() ? 1 << 18 : 1 + size();
    String key = pick(KEYS);
    return switch (random.nextInt(17)) {
      case 0, 1, 2, 3, 4 ->
          query(
              "pread", place, length + " bytes at " + offset, v -> v.fd(slot).read(offset, length));
      case 5, 6 -> query("read", place, length + " bytes", v -> v.fd(slot).read(length));
      case 7, 8, 9 -> query("fstat", place, "", v -> v.describe(v.fd(slot).stat()));
      case 10 -> query("lseek", place, "END", v -> v.fd(slot).seek(0, Descriptor.SEEK_END));
      case 11 ->
          query(
              "lseek",
              place,
              "HOLE, then SET " + offset,
              v -> {
                // Filesystems differ in where holes are, but not in where the file ends.
                String errno = Posix.errno(() -> v.fd(slot).seek(offset, Descriptor.SEEK_HOLE));
                return errno + " " + v.fd(slot).seek(offset, Descriptor.SEEK_SET);
              });
      case 12 -> query("fgetxattr", place, key, v -> v.fd(slot).getxattr(key, 100));
      case 13 -> query("fsync", place, "", v -> Posix.errno(v.fd(slot)::sync));
      default -> query("close", place, "", v -> Posix.errno(() -> v.keep(slot, null)));
    };
  }

  /** Mostly the given path, but it may be the last one, or a name in an open directory. */
  private Place place(String path) {
    List<Integer> directories = openSlots(View.FILE_SLOTS, View.SLOTS);
    if (!directories.isEmpty() && random.nextInt(6) == 0) {
      return new Place(pick(directories), pick(NAMES));
    }
    if (!path.isEmpty() && random.nextInt(4) > 0) {
      lastPath = path;
    }
    // The root itself stays where it is, and open to all.
    return Place.of(lastPath);
  }

  private String oldPath(int type) {
    List<String> paths = model.paths(type);
    return paths.isEmpty() ? newPath() : pick(paths);
  }

  /** A name in a directory that exists. It may be taken. */
  private String newPath() {
    String parent = pick(model.paths(DIRECTORY));
    return (parent.isEmpty() ? "" : parent + "/") + pick(NAMES);
  }

  private List<Integer> openSlots(int from, int to) {
    return IntStream.range(from, to).filter(model.views.get(node)::isOpen).boxed().toList();
  }

  private String bytes() {
    int length = 1 + size();
    String word = step + ".";
    return word.repeat(length / word.length() + 1).substring(0, length);
  }

  private int size() {
    return random.nextInt(1 << (3 + random.nextInt(15)));
  }

  private static String octal(int mode) {
    return "0" + Integer.toOctalString(mode);
  }

  private <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
