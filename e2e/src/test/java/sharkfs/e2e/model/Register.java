package sharkfs.e2e.model;

import java.util.List;
import java.util.Random;
import sharkfs.e2e.model.ClientFiles.Descriptors;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;

/** A number that is kept in some property of a file. */
record Register(Property property, Descriptors descriptors) implements SharedObject {
  enum Property {
    /** The bytes, which are replaced by renaming another file. Only fresh descriptors follow. */
    RENAMED,
    OVERWRITTEN,
    SIZE,
    MTIME
  }

  @Override
  public String name() {
    return property + "-" + descriptors;
  }

  @Override
  public String create(Posix fs) {
    try (Descriptor file = fs.open(name(), Posix.WRONLY | Posix.CREAT)) {
      set(file, 0);
      file.sync();
    }
    return text(0);
  }

  @Override
  public Request read(ClientFiles files, Random random) {
    boolean isAttribute = property == Property.SIZE || property == Property.MTIME;
    if (isAttribute && random.nextBoolean()) {
      return new Request(Operation.read("stat", state -> state), () -> get(files.fs.stat(name())));
    }
    return new Request(
        Operation.read(isAttribute ? "fstat" : "pread", state -> state),
        () ->
            files.read(
                name(), descriptors, file -> isAttribute ? get(file.stat()) : file.read(0, 100)));
  }

  @Override
  public Request change(ClientFiles files, Random random, int unique) {
    Operation operation = Operation.write("set " + text(unique), state -> text(unique));
    if (property != Property.RENAMED) {
      return Request.of(
          operation,
          () -> files.change(name(), Posix.RDWR, descriptors, file -> set(file, unique)));
    }
    return Request.of(
        operation,
        () -> {
          files.fs.write("new" + unique, text(unique));
          files.fs.rename("new" + unique, name(), 0);
        });
  }

  @Override
  public Operation duringChange(Operation read, List<Operation> bySameNode) {
    if (property == Property.OVERWRITTEN) {
      // The kernel puts a write into its cache before it sends it, so its own node may see it
      // early.
      return read.allowing(
          (state, got) ->
              bySameNode.stream().anyMatch(own -> own.effect().apply(state).equals(got)));
    }
    return property == Property.SIZE && !bySameNode.isEmpty()
        ? SharedObject.withAnySize(read)
        : read;
  }

  private void set(Descriptor file, int value) {
    switch (property) {
      case RENAMED, OVERWRITTEN -> file.write(0, text(value));
      case SIZE -> file.truncate(value);
      case MTIME -> file.utimes(0, Posix.OMIT, value, 0);
    }
  }

  private String get(Posix.Status status) {
    return text(property == Property.SIZE ? status.size() : status.mtime().getEpochSecond());
  }

  /** One machine word: a local disk does not keep a longer write whole for readers either. */
  private static String text(long value) {
    return "%08d".formatted(value);
  }
}
