package sharkfs.e2e.model;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;

/** One client's way to the shared objects, with the descriptors that it keeps open. */
final class ClientFiles implements AutoCloseable {
  enum Descriptors {
    FRESH,
    KEPT
  }

  private record Opening(String name, int flags) {}

  final Posix fs;

  private final boolean syncs;
  private final Map<Opening, Descriptor> kept = new HashMap<>();

  /** If it {@code syncs}, a change ends with {@code fsync}, and so must outlast its node. */
  ClientFiles(Path directory, boolean syncs) {
    this.fs = new Posix(directory);
    this.syncs = syncs;
  }

  String read(String name, Descriptors descriptors, Function<Descriptor, Object> call) {
    return use(new Opening(name, Posix.RDONLY), descriptors, call).toString();
  }

  void change(String name, int flags, Descriptors descriptors, Consumer<Descriptor> call) {
    use(
        new Opening(name, flags),
        descriptors,
        file -> {
          call.accept(file);
          if (syncs) {
            file.sync();
          }
          return file;
        });
  }

  private Object use(Opening opening, Descriptors descriptors, Function<Descriptor, Object> call) {
    if (descriptors == Descriptors.KEPT) {
      return call.apply(kept.computeIfAbsent(opening, key -> fs.open(key.name, key.flags)));
    }
    try (Descriptor file = fs.open(opening.name, opening.flags)) {
      return call.apply(file);
    }
  }

  /** Later calls open the files again. Descriptors of a dead mount fail to close. */
  @Override
  public void close() {
    kept.values().forEach(file -> Posix.errno(file::close));
    kept.clear();
  }
}
