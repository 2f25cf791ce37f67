package sharkfs.e2e.model;

import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.function.Predicate;
import java.util.function.Supplier;
import sharkfs.e2e.model.ClientFiles.Descriptors;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;

/** A file that grows by {@code O_APPEND}. Its state is its bytes. */
record AppendLog(Descriptors descriptors) implements SharedObject {
  @Override
  public String name() {
    return "APPENDED-" + descriptors;
  }

  @Override
  public String create(Posix fs) {
    fs.write(name(), "");
    return "";
  }

  @Override
  public Request read(ClientFiles files, Random random) {
    return switch (random.nextInt(4)) {
      case 0 -> size("stat", () -> Long.toString(files.fs.stat(name()).size()));
      case 1 ->
          size(
              "lseek",
              () -> files.read(name(), descriptors, file -> file.seek(0, Descriptor.SEEK_END)));
      default ->
          new Request(
              Operation.read("pread", state -> state),
              () -> files.read(name(), descriptors, file -> file.read(0, 1 << 18)));
    };
  }

  @Override
  public Request change(ClientFiles files, Random random, int unique) {
    String entry = unique + ";";
    return Request.of(
        Operation.write("append " + entry, state -> state + entry),
        () ->
            files.change(
                name(), Posix.WRONLY | Posix.APPEND, descriptors, file -> file.write(entry)));
  }

  /**
   * A read and a seek ask for the size, but then use the kernel's own copy. The kernel leaves that
   * as it was if a write or an invalidation has overtaken the reply. So they may see an earlier end
   * of the file, though never other bytes.
   */
  @Override
  public Operation duringChange(Operation read, List<Operation> bySameNode) {
    if (read.text().equals("stat")) {
      return bySameNode.isEmpty() ? read : SharedObject.withAnySize(read);
    } else if (descriptors == Descriptors.FRESH) {
      return read;
    }
    return read.allowing(
        read.text().equals("pread")
            ? String::startsWith
            : (state, got) -> got.matches("[0-9]+") && Long.parseLong(got) < state.length());
  }

  /** Each read shows the start of the file. Without this, every order of appends is tried. */
  @Override
  public Predicate<String> possibleStates(List<History.Event> events) {
    String longest =
        events.stream()
            .filter(event -> event.operation().text().equals("pread"))
            .map(History.Event::result)
            .max(Comparator.comparingInt(String::length))
            .orElse("");
    return state -> longest.startsWith(state) || state.startsWith(longest);
  }

  private static Request size(String text, Supplier<String> call) {
    return new Request(Operation.read(text, String::length), call);
  }
}
