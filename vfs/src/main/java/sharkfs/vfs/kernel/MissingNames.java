package sharkfs.vfs.kernel;

import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import sharkfs.vfs.api.Name;

/** The names that the kernel has been told are missing, by directory. */
public final class MissingNames {
  private static final int MAX_NAMES = 1 << 16;

  private final Invalidator invalidator;

  /** The directory that has gone longest without a new one is first. */
  private final Map<Long, Set<Name>> byDirectory = new LinkedHashMap<>(16, 0.75f, true);

  private int count;

  MissingNames(Invalidator invalidator) {
    this.invalidator = invalidator;
  }

  /** At the limit, it has the kernel forget those of one directory. */
  public synchronized void add(long directory, Name name) {
    if (count == MAX_NAMES) {
      expireAll(byDirectory.keySet().iterator().next());
    }
    count += byDirectory.computeIfAbsent(directory, key -> new HashSet<>()).add(name) ? 1 : 0;
  }

  /** For a name that the kernel knows to exist, or is about to. */
  public synchronized void remove(long directory, Name name) {
    Set<Name> names = byDirectory.get(directory);
    if (names != null && names.remove(name)) {
      count--;
      byDirectory.remove(directory, Set.of());
    }
  }

  /** Has the kernel forget them, soon; see {@link Invalidator#namesIn}. */
  public synchronized void expireAll(long directory) {
    Set<Name> names = byDirectory.remove(directory);
    if (names != null) {
      count -= names.size();
      names.forEach(name -> invalidator.expireName(directory, name));
    }
  }
}
