package sharkfs.e2e.model;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import sharkfs.e2e.posix.Descriptor;
import sharkfs.e2e.posix.Posix;
import sharkfs.e2e.posix.Scenarios;

/** The model: one directory on the local disk, with a set of descriptors for each node. */
final class LocalTree implements AutoCloseable {
  final List<View> views;

  private final Posix root;
  private final Map<String, Integer> types = new LinkedHashMap<>();
  private final Map<Long, Integer> numbers = new HashMap<>();

  /** One for each inode that the tree ever had, so that the disk does not use its number again. */
  private final List<Descriptor> pins = new ArrayList<>();

  LocalTree(Path directory, int nodes) {
    root = new Posix(directory);
    views = Stream.generate(() -> new View(directory)).limit(nodes).toList();
    rescan();
  }

  /** Must follow every change. */
  void rescan() {
    types.clear();
    scan("");
  }

  /** Every path in the tree, in an order that depends on nothing else. The root's is empty. */
  List<String> paths() {
    return List.copyOf(types.keySet());
  }

  List<String> paths(int type) {
    return types.keySet().stream().filter(path -> types.get(path) == type).toList();
  }

  /** Files are numbered in the order in which they were made, from 0 for the root. */
  int number(long inode) {
    return numbers.get(inode);
  }

  /** What a node finds at a place, without following a last symbolic link. */
  Optional<Posix.Status> find(int node, Place place) {
    View view = views.get(node);
    try {
      return Optional.of(
          place.isDescriptor() ? view.fd(place.slot()).stat() : place.in(view).stat(place.path()));
    } catch (Posix.Failure e) {
      return Optional.empty();
    }
  }

  boolean leadsToDirectory(int node, Place place) {
    return find(node, new Place(place.slot(), place.path() + (place.path().isEmpty() ? "." : "/.")))
        .isPresent();
  }

  private void scan(String path) {
    Posix.Status status = root.stat(path);
    types.put(path, status.type());
    if (numbers.putIfAbsent(status.inode(), numbers.size()) == null) {
      pins.add(root.open(path, Posix.PATH | Posix.NOFOLLOW));
    }
    if (status.type() == Scenarios.DIRECTORY) {
      root.list(path).forEach(name -> scan(path.isEmpty() ? name : path + "/" + name));
    }
  }

  @Override
  public void close() {
    views.forEach(View::close);
    pins.forEach(Descriptor::close);
  }
}
