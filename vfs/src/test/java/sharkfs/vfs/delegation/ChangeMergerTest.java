package sharkfs.vfs.delegation;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.inode.Namespace;
import sharkfs.vfs.spool.AttributePatch;

/**
 * Replays seeded random changes, through their spooled form, on states that others have changed.
 */
class ChangeMergerTest {
  private static final long AUTHOR = 1;
  private static final int SEEDS = 300;
  private static final NodeSettings SETTINGS =
      new NodeSettings(
          Path.of(""), AUTHOR, 0, false, SharingMode.PUSHED, Tuning.DEFAULT, Clock.systemUTC());

  private record Logged(byte[] change, Instant time) {}

  private Random random;
  private long nextNumber;
  private Instant now;

  @Test
  void onAnUnchangedStateItGivesTheSameRows() throws IOException {
    for (int seed = 0; seed < SEEDS; seed++) {
      Transaction base = someTree(seed);
      Transaction ours = new Transaction(base);
      List<Logged> log = changeAtRandom(ours, 40);

      Transaction merged = new Transaction(base);
      assertThat(merge(log, merged).notices).as("seed %d", seed).isEmpty();
      assertThat(merged.edits().edits())
          .as("seed %d", seed)
          .usingRecursiveComparison()
          .isEqualTo(ours.edits().edits());
    }
  }

  @Test
  void whatEitherHasMadeAndKeptIsStillThere() throws IOException {
    int conflicts = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
      Transaction base = someTree(seed);
      long firstNew = nextNumber;
      Transaction ours = new Transaction(base);
      List<Logged> log = changeAtRandom(ours, 30);
      Transaction theirs = new Transaction(base);
      changeAtRandom(theirs, 30);

      Transaction merged = new Transaction(theirs);
      conflicts += merge(log, merged).notices.size();
      Set<Long> kept = new HashSet<>(reachable(ours).keySet());
      kept.addAll(reachable(theirs).keySet());
      kept.removeIf(number -> number < firstNew);
      Map<Long, Integer> names = reachable(merged);
      assertThat(names.keySet()).as("seed %d", seed).containsAll(kept);
      for (Map.Entry<Long, Integer> each : names.entrySet()) {
        Inode inode = Inode.load(merged, each.getKey());
        assertThat(inode.isDirectory() ? 1 : inode.links).isEqualTo(each.getValue());
      }
    }
    assertThat(conflicts).isGreaterThan(SEEDS);
  }

  private ChangeMerger merge(List<Logged> log, Transaction state) throws IOException {
    ChangeMerger merger = new ChangeMerger(state, AUTHOR, SETTINGS, 0);
    for (Logged each : log) {
      merger.merge(ChangeCodec.decode(each.change()), each.time(), random.nextLong());
    }
    return merger;
  }

  private Transaction someTree(int seed) throws IOException {
    random = new Random(seed);
    now = Instant.ofEpochSecond(1_000_000);
    Transaction state = new Transaction(CatalogReader.NONE);
    new Namespace(state, now).createRoot(0, 0);
    nextNumber = InodeNumbers.reserveOne(state);
    changeAtRandom(state, 30);
    return state;
  }

  private List<Logged> changeAtRandom(Transaction state, int count) throws IOException {
    List<Logged> log = new ArrayList<>();
    while (log.size() < count) {
      Change change = anyChange(state);
      now = now.plusSeconds(1);
      try {
        Transaction trial = new Transaction(state);
        change.apply(new Change.Scene(trial, now, 0, file -> false));
        trial.edits().edits().forEach(state::edit);
        log.add(new Logged(ChangeCodec.encode(change), now));
      } catch (FsException refused) {
        // As the call would have been.

      }
    }
    return log;
  }

  private Change anyChange(Transaction state) throws IOException {
    Change.Entry one = anyEntry(state);
    Change.Entry another = anyEntry(state);
    long inode = Math.max(Inode.ROOT, one.inode());
    return switch (random.nextInt(9)) {
      case 0, 1, 2 -> {
        int type = List.of(Mode.DIRECTORY, Mode.REGULAR, Mode.SYMLINK).get(random.nextInt(3));
        byte[] target = (type == Mode.SYMLINK ? "target" : "").getBytes(UTF_8);
        NewFile file = new NewFile(type | 0644, -2, 7, 0, target);
        yield new Change.Create(one.parent(), one.name(), nextNumber++, file, random.nextLong());
      }
      case 3 -> new Change.Link(inode, another.parent(), another.name());
      case 4 -> new Change.Remove(one, random.nextBoolean());
      case 5, 6 ->
          new Change.Rename(one, another, List.of(RenameMode.values()).get(random.nextInt(3)));
      case 7 ->
          new Change.SetAttributes(
              inode, one.version(), AttributePatch.ofPermissions(random.nextInt(0777)));
      default ->
          new Change.SetXattr(
              inode, "user.x".getBytes(UTF_8), random.nextBoolean() ? null : new byte[3000]);
    };
  }

  private Change.Entry anyEntry(Transaction state) throws IOException {
    long parent = Inode.ROOT;
    while (true) {
      Change.Entry entry = Change.Entry.find(state, parent, Name.of("n" + random.nextInt(4)));
      if (entry.inode() == 0
          || !Inode.load(state, entry.inode()).isDirectory()
          || random.nextInt(3) == 0) {
        return entry;
      }
      parent = entry.inode();
    }
  }

  /** Each inode below the root, with the number of its names. */
  private static Map<Long, Integer> reachable(CatalogReader state) throws IOException {
    Map<Long, Integer> names = new HashMap<>();
    Deque<Long> directories = new ArrayDeque<>(List.of(Inode.ROOT));
    while (!directories.isEmpty()) {
      Directories.list(
          state,
          directories.remove(),
          Long.MAX_VALUE,
          entry -> {
            names.merge(entry.inode(), 1, Integer::sum);
            return !entry.isDirectory() || directories.add(entry.inode());
          });
    }
    return names;
  }
}
