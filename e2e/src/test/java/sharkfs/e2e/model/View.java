package sharkfs.e2e.model;

import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;
import sharkfs.e2e.posix.Scenarios;

/**
 * A directory tree as one node has it, with that node's open descriptors. Its descriptions leave
 * out what differs between filesystems; inode numbers and the clock's times are kept aside.
 */
final class View implements AutoCloseable {
  static final int FILE_SLOTS = 3;
  static final int SLOTS = FILE_SLOTS + 2;

  /** Times that calls set on purpose are before this second. */
  static final int SET_TIMES_END = 1_000_000;

  /** An inode that a call reported. A listing gives no times. */
  record Sighting(long inode, List<Instant> times) {}

  final Posix root;

  private final Descriptor[] slots = new Descriptor[SLOTS];
  private final List<Sighting> sightings = new ArrayList<>();

  View(Path directory) {
    root = new Posix(directory);
  }

  boolean isOpen(int slot) {
    return slots[slot] != null;
  }

  Descriptor fd(int slot) {
    return slots[slot];
  }

  /** Puts a descriptor, or null, in a slot, and closes the one that was there. */
  void keep(int slot, Descriptor descriptor) {
    Descriptor former = slots[slot];
    slots[slot] = descriptor;
    if (former != null) {
      former.close();
    }
  }

  /** The inodes that were described since this was last called. */
  List<Sighting> takeSightings() {
    List<Sighting> taken = List.copyOf(sightings);
    sightings.clear();
    return taken;
  }

  String describe(Posix.Status status) {
    sightings.add(new Sighting(status.inode(), List.of(status.mtime(), status.ctime())));
    return "mode %o, %d links, owner %d:%d, %d bytes, mtime %s"
        .formatted(
            status.mode(),
            status.links(),
            status.uid(),
            status.gid(),
            status.type() == Scenarios.DIRECTORY ? 0 : status.size(),
            status.mtime().getEpochSecond() < SET_TIMES_END
                ? status.mtime().getEpochSecond()
                : "recent");
  }

  String describe(List<Posix.Entry> listing) {
    List<Posix.Entry> entries =
        listing.stream()
            .filter(entry -> !entry.name().startsWith("."))
            .sorted(Comparator.comparing(Posix.Entry::name))
            .toList();
    entries.forEach(entry -> sightings.add(new Sighting(entry.inode(), List.of())));
    return entries.stream()
        .map(entry -> entry.name() + ":" + Integer.toOctalString(entry.type() >> 12))
        .collect(Collectors.joining(" ", "[", "]"));
  }

  /** Everything about one name: its attributes, and its bytes, entries or target. */
  String describeFully(Posix fs, String path) {
    Posix.Status status = fs.stat(path);
    StringBuilder text = new StringBuilder(describe(status));
    for (String key : fs.listxattr(path)) {
      text.append(", ").append(key).append('=').append(fs.getxattr(path, key, 1000));
    }
    return text
        + ": "
        + switch (status.type()) {
          case Scenarios.DIRECTORY -> describe(fs.entries(path));
          case Scenarios.REGULAR -> fs.read(path);
          default -> fs.readlink(path);
        };
  }

  @Override
  public void close() {
    IntStream.range(0, SLOTS).forEach(slot -> keep(slot, null));
  }
}
