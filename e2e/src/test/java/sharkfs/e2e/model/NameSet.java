package sharkfs.e2e.model;

import static sharkfs.e2e.model.Operation.OK;

import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import sharkfs.e2e.posix.Posix;

/**
 * A few names that come and go, in two directories. Its state is the letters of those that exist.
 */
record NameSet(boolean ofDirectories) implements SharedObject {
  private static final List<String> NAMES = List.of("a", "b", "c");

  static Operation creating(String call, String name) {
    return new Operation(
        call + " " + name,
        true,
        state -> with(state, name),
        (state, got) -> got.equals(state.contains(name) ? "EEXIST" : OK));
  }

  static Operation removing(String name) {
    return new Operation(
        "remove " + name,
        true,
        state -> state.replace(name, ""),
        (state, got) -> got.equals(state.contains(name) ? OK : "ENOENT"));
  }

  /** With {@code RENAME_NOREPLACE}. If there are two reasons to refuse, either will do. */
  static Operation renaming(String from, String to) {
    return new Operation(
        "rename " + from + " to " + to,
        true,
        state ->
            state.contains(from) && !state.contains(to) ? with(state.replace(from, ""), to) : state,
        (state, got) ->
            switch (got) {
              case OK -> state.contains(from) && !state.contains(to);
              case "ENOENT" -> !state.contains(from);
              case "EEXIST" -> state.contains(to);
              default -> false;
            });
  }

  @Override
  public String name() {
    return ofDirectories ? "DIRECTORIES" : "FILES";
  }

  @Override
  public String create(Posix fs) {
    fs.mkdir(name());
    fs.mkdir(name() + "/inner");
    fs.write(name() + "/original", "");
    return "";
  }

  /** A listing is not atomic, so only one of its names counts. */
  @Override
  public Request read(ClientFiles files, Random random) {
    String name = NAMES.get(random.nextInt(NAMES.size()));
    if (random.nextInt(3) == 0) {
      return new Request(
          Operation.read("list " + name, state -> state.contains(name)),
          () -> Boolean.toString(files.fs.list(directoryOf(name)).contains(name)));
    }
    return Request.of(
        Operation.read("stat " + name, state -> state.contains(name) ? OK : "ENOENT"),
        () -> files.fs.stat(path(name)));
  }

  @Override
  public Request change(ClientFiles files, Random random, int unique) {
    Posix fs = files.fs;
    int index = random.nextInt(NAMES.size());
    String name = NAMES.get(index);
    String other = NAMES.get((index + random.nextInt(1, NAMES.size())) % NAMES.size());
    String path = path(name);
    int kind = random.nextInt(8);
    if (kind < 2) {
      return Request.of(renaming(name, other), () -> fs.rename(path, path(other), Posix.NOREPLACE));
    } else if (kind < 5) {
      return Request.of(
          removing(name), ofDirectories ? () -> fs.rmdir(path) : () -> fs.unlink(path));
    } else if (ofDirectories) {
      return Request.of(creating("mkdir", name), () -> fs.mkdir(path));
    }
    return switch (kind) {
      case 5 -> Request.of(creating("link", name), () -> fs.link(name() + "/original", path));
      case 6 -> Request.of(creating("symlink", name), () -> fs.symlink("nowhere", path));
      default ->
          Request.of(
              creating("create", name),
              () -> fs.open(path, Posix.WRONLY | Posix.CREAT | Posix.EXCL).close());
    };
  }

  private String directoryOf(String name) {
    return name.equals("c") ? name() + "/inner" : name();
  }

  private String path(String name) {
    return directoryOf(name) + "/" + name;
  }

  private static String with(String state, String name) {
    return NAMES.stream()
        .filter(each -> each.equals(name) || state.contains(each))
        .collect(Collectors.joining());
  }
}
