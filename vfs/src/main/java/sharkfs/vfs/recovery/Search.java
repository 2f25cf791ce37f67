package sharkfs.vfs.recovery;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.Backend;
import sharkfs.vfs.VolumeKeys;

/**
 * Finds the newest recovery record that verifies. Each backend is read as soon as it has been
 * listed, without waiting for a quorum of listings, unless a record as new has been found by then.
 */
public final class Search {
  /** A lying backend can list any number of records that do not verify. */
  private static final int TRIES_A_BACKEND = 8;

  private static final Duration FOR_STRAGGLERS = Duration.ofSeconds(2);

  /**
   * What was found.
   *
   * @param answered how many backends were searched to the end
   * @param failures why the others were not
   */
  public record Found(@Nullable Image image, int answered, List<String> failures) {}

  private final List<Vault> vaults;
  private @Nullable Image best;

  private Search(List<Vault> vaults) {
    this.vaults = vaults;
  }

  /** With 3f+1 backends it can do without the slowest f. With fewer, it waits for all. */
  public static Found run(List<Backend> backends, int faults, VolumeKeys keys, Duration limit)
      throws IOException {
    Vault.Seal seal = new Vault.Seal(keys.recoveryKey());
    Search search = new Search(backends.stream().map(backend -> new Vault(backend, seal)).toList());
    Quorum quorum = new Quorum(search.vaults, search::search);
    quorum.await(
        resistsRollback(backends.size(), faults) ? backends.size() - faults : backends.size(),
        limit);
    int answered = quorum.await(backends.size(), FOR_STRAGGLERS).size();
    return new Found(search.best(), answered, quorum.failures());
  }

  /** Whether f backends that lie, with f more that missed the last record, cannot hide it. */
  public static boolean resistsRollback(int backends, int faults) {
    return backends >= 3 * faults + 1;
  }

  /** A record that is listed and cannot be read counts as a failure, since it may be the last. */
  private void search(Vault vault) throws IOException {
    NavigableMap<Long, Map<String, Long>> records = vault.list();
    records
        .entrySet()
        .removeIf(
            record -> !record.getValue().containsKey(vault.seal().nameOf(record.getKey(), 0)));
    IOException failure = null;
    for (long number : records.descendingKeySet().stream().limit(TRIES_A_BACKEND).toList()) {
      Image known = best();
      if (known != null && known.number() >= number) {
        break;
      }
      try {
        Image image = vault.get(number, requireNonNull(records.get(number)));
        offer(image.base() == 0 ? image : image.over(baseOf(image, vault)));
      } catch (IOException e) {
        failure = failure == null ? e : failure;
      }
    }
    if (failure != null) {
      throw failure;
    }
  }

  /** A backend that was added or emptied since the base was written lacks it. */
  private Image baseOf(Image image, Vault first) throws IOException {
    IOException failure = null;
    for (Vault vault : Stream.concat(Stream.of(first), vaults.stream()).distinct().toList()) {
      try {
        return vault.get(image.base(), vault.list().getOrDefault(image.base(), Map.of()));
      } catch (IOException e) {
        failure = e;
      }
    }
    throw requireNonNull(failure);
  }

  private synchronized void offer(Image image) {
    best = best == null || image.number() > best.number() ? image : best;
  }

  private synchronized @Nullable Image best() {
    return best;
  }
}
