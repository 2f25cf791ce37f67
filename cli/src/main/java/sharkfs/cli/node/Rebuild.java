package sharkfs.cli.node;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.Backend;
import sharkfs.backends.BackendTable;
import sharkfs.backends.Faults;
import sharkfs.cli.home.BackendUrls;
import sharkfs.cli.home.Credential;
import sharkfs.cli.home.Home;
import sharkfs.cli.home.OwnVolume;
import sharkfs.cli.home.RecoveryKey;
import sharkfs.vfs.VolumeConfig;
import sharkfs.vfs.recovery.Image;
import sharkfs.vfs.recovery.Search;
import sharkfs.vfs.snapshot.Snapshot;

/** Makes a home the owner of a volume of which only the backends are left. */
public final class Rebuild {
  private static final int SEARCHES = 8;

  /**
   * The newest state that the backends have.
   *
   * @param backends every row of its table, where it is now
   * @param certain whether enough of them answered that f could not have hidden a newer one
   */
  public record Finding(
      Image image,
      BackendTable table,
      List<BackendUrls.Given> backends,
      boolean certain,
      List<String> failures) {}

  private final Home home;
  private final RecoveryKey key;

  public Rebuild(Home home, RecoveryKey key) {
    this.home = home;
    this.key = key;
  }

  /** Follows the record to the backends that it names. Changes nothing. */
  public Finding find(Whereabouts whereabouts, boolean force) throws IOException {
    List<BackendUrls.Given> places = whereabouts.firstGuess(key);
    if (places.isEmpty()) {
      throw new IOException(
          "that key does not say where the backends are; name them with --backend");
    }
    Search.Found found = search(places, key.faults());
    Image image = found.image();
    if (image == null) {
      throw new IOException(
          "no backend has a recovery record for this key"
              + found.failures().stream().map(why -> "; " + why).collect(Collectors.joining()));
    }
    for (int searches = 1; ; searches++) {
      BackendTable table = BackendTable.decode(image.backends());
      int faults = table.redundancy().faults();
      List<BackendUrls.Given> all = whereabouts.of(table);
      List<BackendUrls.Given> active =
          table.numbers(BackendTable.State.ACTIVE).stream().map(all::get).toList();
      if (!active.equals(places) && searches < SEARCHES) {
        places = active;
        found = search(places, faults);
        image =
            found.image() != null && found.image().number() > image.number()
                ? found.image()
                : image;
        continue;
      }
      whereabouts.requireAllUsed(all);
      boolean quorum = found.answered() >= active.size() - faults;
      if (!quorum && !force) {
        throw new IOException(
            "more than "
                + faults
                + " of the backends failed, so data is missing and the state may be old; mend them,"
                + " or use --force: "
                + String.join("; ", found.failures()));
      }
      return new Finding(
          image,
          table,
          all,
          quorum && table.friends().isEmpty() && Search.resistsRollback(active.size(), faults),
          found.failures());
    }
  }

  /** Returns the volume's snapshots, or nothing if its catalog cannot be read yet. */
  public List<Snapshot> build(
      Finding finding, Credential.@Nullable Ensemble ensemble, Consumer<String> warnings)
      throws IOException {
    List<BackendTable.Row> rows = new ArrayList<>();
    for (BackendUrls.Given backend : finding.backends()) {
      rows.add(
          new BackendTable.Row(backend.url(), finding.table().rows().get(rows.size()).state()));
    }
    BackendTable table =
        new BackendTable(finding.table().redundancy(), rows, finding.table().plan());
    Credential owner = Credential.forRecovered(key, ensemble);
    OwnVolume.establish(
        home,
        owner,
        finding.backends(),
        table,
        coordinator ->
            VolumeConfig.restore(coordinator, owner.zookeeperSecret(), table, finding.image()));
    try (Link link = Link.open(home, owner);
        HeadNode node = new HeadNode(home, owner, link)) {
      node.volume().skipInodeNumbers();
      return node.volume().snapshots().list();
    } catch (IOException e) {
      warnings.accept(
          "the volume is rebuilt, but its catalog cannot be read: " + Faults.describe(e));
      return List.of();
    }
  }

  private Search.Found search(List<BackendUrls.Given> places, int faults) throws IOException {
    try (Closers opened = new Closers()) {
      List<Backend> backends = new ArrayList<>();
      for (BackendUrls.Given place : places) {
        backends.add(opened.add(place.open(home)));
      }
      return Search.run(backends, faults, key.keys(), OwnVolume.PATIENCE.multipliedBy(4));
    }
  }
}
