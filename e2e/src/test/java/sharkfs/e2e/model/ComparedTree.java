package sharkfs.e2e.model;

import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import sharkfs.e2e.posix.Posix;

/** One directory on several mounts, and its model. Each call is made on both, and must agree. */
final class ComparedTree implements AutoCloseable {
  private static final int REPORTED_CALLS = 25;

  /** Errors that the kernel finds by itself, before it asks the filesystem. */
  private static final Set<String> EARLY_ERRORS = Set.of("EACCES", "EINVAL", "ENOTEMPTY", "EPERM");

  private record Outcome(String text, List<View.Sighting> sightings) {}

  private record Logged(String line, List<Integer> files) {}

  final LocalTree model;

  private final List<View> mounts;
  private final List<Logged> log = new ArrayList<>();

  /** The inode number that the mounts gave for each of the model's files. */
  private final Map<Integer, Long> inodes = new HashMap<>();

  /** The times that the mounts gave for files since the last change to the tree. */
  private final Map<Integer, List<Instant>> times = new HashMap<>();

  ComparedTree(Path local, List<Path> mounted) {
    model = new LocalTree(local, mounted.size());
    mounts = mounted.stream().map(View::new).toList();
  }

  /**
   * Makes a call on a node, and returns the numbers of the files that it was about.
   *
   * @throws AssertionError if its outcome is not the model's
   */
  List<Integer> make(String label, int node, int user, Call call) {
    List<Integer> before = filesAt(node, call.places().stream());
    Outcome expected = outcome(model.views.get(node), user, call);
    if (call.changes()) {
      model.rescan();
      times.clear();
    }
    List<Integer> files =
        Stream.concat(before.stream(), filesAt(node, call.places().stream()).stream())
            .distinct()
            .toList();
    List<Integer> parents = filesAt(node, call.places().stream().map(Place::parent));
    String line =
        "%s node %d%s: %s, file %s in %s"
            .formatted(label, node, user == 0 ? "" : " as " + user, call, files, parents);
    List<Integer> involved = Stream.concat(files.stream(), parents.stream()).distinct().toList();

    Outcome actual = outcome(mounts.get(node), user, call);
    Optional<String> difference = difference(expected, actual);
    if (difference.isPresent() && !hasTwoReasonsToFail(node, call, expected, actual)) {
      throw new AssertionError(
          line + "\n" + difference.get() + "\n" + lastCalls(files.isEmpty() ? involved : files));
    }
    log.add(new Logged(line + " = " + excerpt(expected.text, 0), involved));
    return involved;
  }

  /** Whether a call would change a deleted file that another node has open too. */
  boolean changesSharedOrphan(int node, Call call) {
    Place target = call.places().get(call.places().size() - 1);
    if (!call.changes() || !target.isDescriptor()) {
      return false;
    }
    Posix.Status file = model.find(node, target).orElseThrow();
    for (int other = 0; file.links() == 0 && other < mounts.size(); other++) {
      View view = model.views.get(other);
      for (int slot = 0; other != node && slot < View.SLOTS; slot++) {
        if (view.isOpen(slot) && view.fd(slot).stat().inode() == file.inode()) {
          return true;
        }
      }
    }
    return false;
  }

  /**
   * A change in a deleted directory may be wrong for a second reason too. POSIX allows either
   * error, and a kernel that did not see the deletion finds the other first.
   */
  private boolean hasTwoReasonsToFail(int node, Call call, Outcome expected, Outcome actual) {
    return call.changes()
        && expected.text.equals("ENOENT")
        && EARLY_ERRORS.contains(actual.text)
        && call.places().stream()
            .filter(place -> place.slot() != Place.ROOT)
            .flatMap(place -> model.find(node, Place.descriptor(place.slot())).stream())
            .anyMatch(directory -> directory.links() == 0);
  }

  private List<Integer> filesAt(int node, Stream<Place> places) {
    return places
        .filter(place -> place.slot() == Place.ROOT || model.views.get(node).isOpen(place.slot()))
        .flatMap(place -> model.find(node, place).stream())
        .map(status -> model.number(status.inode()))
        .distinct()
        .toList();
  }

  private static Outcome outcome(View view, int user, Call call) {
    StringBuilder result = new StringBuilder();
    String errno = Posix.as(user, user, () -> result.append(call.action().apply(view)));
    return new Outcome(result.isEmpty() ? errno : result.toString(), view.takeSightings());
  }

  private Optional<String> difference(Outcome expected, Outcome actual) {
    if (!actual.text.equals(expected.text)) {
      int at = Arrays.mismatch(expected.text.toCharArray(), actual.text.toCharArray());
      int from = at < 60 ? 0 : at - 20;
      return Optional.of(
          "  the local disk: %s\n  the mount:      %s\n  They differ from character %d."
              .formatted(excerpt(expected.text, from), excerpt(actual.text, from), at));
    }
    for (int i = 0; i < expected.sightings.size(); i++) {
      int file = model.number(expected.sightings.get(i).inode());
      View.Sighting seen = actual.sightings.get(i);
      long inode = inodes.computeIfAbsent(file, key -> seen.inode());
      if (inode != seen.inode()) {
        return Optional.of(
            "  File %d was inode %d, and is %d.".formatted(file, inode, seen.inode()));
      }
      if (!seen.times().isEmpty()) {
        List<Instant> known = times.computeIfAbsent(file, key -> seen.times());
        if (!known.equals(seen.times())) {
          return Optional.of(
              "  With no change between, the mtime and ctime of file %d were %s, and are %s."
                  .formatted(file, known, seen.times()));
        }
      }
    }
    return Optional.empty();
  }

  private String lastCalls(List<Integer> files) {
    List<Logged> related =
        log.stream().filter(logged -> !Collections.disjoint(logged.files, files)).toList();
    return related.stream()
        .skip(Math.max(0, related.size() - REPORTED_CALLS))
        .map(Logged::line)
        .collect(Collectors.joining("\n  ", "The last calls on file " + files + ":\n  ", ""));
  }

  private static String excerpt(String text, int from) {
    int to = Math.min(text.length(), from + 90);
    String shown = text.substring(from, to).replace('\0', '_');
    return shown.length() == text.length()
        ? shown
        : (from > 0 ? "..." : "") + shown + "... (" + text.length() + " in all)";
  }

  @Override
  public void close() {
    model.close();
    mounts.forEach(View::close);
  }
}
