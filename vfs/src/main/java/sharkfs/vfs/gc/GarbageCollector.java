package sharkfs.vfs.gc;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.Stream;
import sharkfs.backends.ValueStore;
import sharkfs.backends.repair.StoreMaintenance;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.ErrorMessages;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.journal.JournalCut;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.pack.PackId;
import sharkfs.vfs.pack.PackMoves;
import sharkfs.vfs.pack.Repacker;
import sharkfs.vfs.recovery.RecoveryLog;

/** Runs collections, one at a time. */
public final class GarbageCollector {
  /** What a collection works on. {@code scratch} is a private directory. */
  public record Context(
      ZooKeeperClient zooKeeper,
      ValueStore values,
      ChunkStore chunks,
      Journal journal,
      RecoveryLog recovery,
      ReferenceTracer.Layout layout,
      long node,
      Path scratch,
      Clock clock) {}

  /** The points after which a collection has done something, in order. */
  public enum Stage {
    LISTED,
    BEGUN,
    MARKED,
    REPACKED,
    MOVED,
    DELETED,
    RECORDED
  }

  /**
   * What a collection did, or would do.
   *
   * @param bytesFreed on the backends, counting every shard, less what repacking wrote
   * @param skipped why packs that should have been repacked were left
   * @param friendsOffline those whose garbage stays until a later collection
   */
  public record Report(
      boolean dryRun,
      long packs,
      long packsDeleted,
      long packsRepacked,
      long objectsDeleted,
      long bytesFreed,
      List<String> skipped,
      List<String> friendsOffline) {}

  private static final int MAX_SKIPPED = 20;

  private final Context context;
  private final ReentrantLock running = new ReentrantLock();

  public GarbageCollector(Context context) {
    this.context = context;
  }

  /**
   * Changes nothing. It does not ask other nodes for their GC roots, so it may promise too much.
   */
  public Report estimate(Duration grace, Progress progress) throws IOException {
    context.journal().sync();
    JournalCut cut = new JournalCut(context.journal().committed(), null);
    try (PackInventory inventory =
            new PackInventory(context.values(), context.chunks().moves(), context.scratch());
        Marker marker = new Marker(context, inventory, progress)) {
      marker.markVolume(cut);
      GcPlan plan = plan(inventory, grace);
      StoreMaintenance.Swept orphans = context.values().maintenance().sweep(true, List.of());
      return new Report(
          true,
          inventory.items.size(),
          plan.dead().size(),
          plan.toRepack().size(),
          orphans.objects() + shardsOf(plan),
          plan.bytesToFree() + orphans.bytes(),
          List.of(),
          orphans.away());
    }
  }

  /** Leaves alone the packs that were written within the grace period. */
  public Report collect(Duration grace, Progress progress) throws IOException {
    if (!running.tryLock()) {
      throw new IOException("this node is collecting garbage already");
    }
    try (GcBarrier barrier = GcBarrier.next(context.zooKeeper(), context.node())) {
      context.recovery().requireCurrent();
      context.journal().checkpoint();
      try (PackInventory inventory =
          new PackInventory(context.values(), context.chunks().moves(), context.scratch())) {
        progress.reached(Stage.LISTED);
        mark(barrier, inventory, progress);
        progress.reached(Stage.MARKED);
        return clear(barrier, inventory, plan(inventory, grace), progress);
      }
    } finally {
      running.unlock();
    }
  }

  private void mark(GcBarrier barrier, PackInventory inventory, Progress progress)
      throws IOException {
    try (Marker marker = new Marker(context, inventory, progress)) {
      JournalCut cut = barrier.begin(context.journal());
      progress.reached(Stage.BEGUN);
      context.chunks().intents().participate();
      marker.markVolume(cut);
      barrier.awaitRoots(marker::markRoots, progress);
    } catch (IOException e) {
      throw new IOException("nothing was deleted: " + ErrorMessages.describe(e), e);
    }
  }

  private GcPlan plan(PackInventory inventory, Duration grace) {
    Instant cutOff = grace.isZero() ? null : context.clock().instant().minus(grace);
    return GcPlan.of(inventory.items.values(), cutOff, context.chunks().packBytes());
  }

  private Report clear(GcBarrier barrier, PackInventory inventory, GcPlan plan, Progress progress)
      throws IOException {
    List<String> skipped = new ArrayList<>();
    Repacker repacker = context.chunks().newRepacker();
    for (PackInventory.Item item : plan.toRepack()) {
      if (skipped.size() < MAX_SKIPPED) {
        repack(repacker, inventory, item).ifPresent(skipped::add);
        progress.step(item.liveBytes);
      }
    }
    Map<PackId, PackId> successors = repacker.finish();
    progress.reached(Stage.REPACKED);
    List<PackInventory.Item> toDelete = new ArrayList<>(plan.dead());
    plan.toRepack().stream().filter(item -> successors.containsKey(item.id)).forEach(toDelete::add);
    context
        .recovery()
        .whileLocked(
            () -> {
              writeMoves(barrier, inventory, successors);
              progress.reached(Stage.MOVED);
              for (PackInventory.Item item : toDelete) {
                context.values().deleteIf(item.id.key(), item.value.version(), barrier::guard);
                progress.step(0);
              }
            });
    progress.reached(Stage.DELETED);
    context.recovery().write();
    progress.reached(Stage.RECORDED);
    StoreMaintenance.Swept swept =
        context.values().maintenance().sweep(false, () -> lastCheck(barrier));
    long written =
        (long) (repacker.bytesWritten() * context.values().backends().table().overhead());
    return new Report(
        false,
        inventory.items.size(),
        plan.dead().size(),
        successors.size(),
        swept.objects(),
        Math.max(0, swept.bytes() - written),
        skipped,
        swept.away());
  }

  /** Returns why the pack cannot be read, if so. It then stays as it is. */
  private Optional<String> repack(
      Repacker repacker, PackInventory inventory, PackInventory.Item item) throws IOException {
    List<ChunkRef> live = new ArrayList<>();
    List<byte[]> sealed;
    try {
      for (ChunkRef chunk : context.chunks().tableOf(item.id).values()) {
        if (inventory.isLive(chunk)) {
          live.add(chunk);
        }
      }
      live.sort(Comparator.comparingInt(ChunkRef::offset));
      sealed = repacker.read(live);
    } catch (IOException e) {
      return Optional.of("pack " + item.id.key() + ": " + ErrorMessages.describe(e));
    }
    repacker.add(item.id, live, sealed);
    return Optional.empty();
  }

  /** Points every move straight at the newest pack, and drops those that nothing goes through. */
  private void writeMoves(
      GcBarrier barrier, PackInventory inventory, Map<PackId, PackId> successors)
      throws IOException {
    List<Map<PackId, PackId>> shards =
        Stream.<Map<PackId, PackId>>generate(HashMap::new).limit(PackMoves.SHARDS).toList();
    successors.forEach((from, to) -> shards.get(PackMoves.shardOf(from)).put(from, to));
    inventory.usedMoves.forEach(
        (from, to) ->
            shards.get(PackMoves.shardOf(from)).put(from, successors.getOrDefault(to, to)));
    for (int number = 0; number < PackMoves.SHARDS; number++) {
      PackMoves.Shard before = inventory.moves.get(number);
      if (!shards.get(number).equals(before.entries())) {
        context.chunks().moves().write(number, before, shards.get(number), barrier::guard);
      }
    }
  }

  /**
   * A successor's deletions are not in this collection's recovery record, and another state of the
   * volume may need anything, so after either it must not sweep.
   */
  private Iterator<byte[]> lastCheck(GcBarrier barrier) {
    try {
      context.recovery().requireCurrent();
      barrier.requireCurrent();
      return Collections.emptyIterator();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static long shardsOf(GcPlan plan) {
    return Stream.concat(plan.dead().stream(), plan.toRepack().stream())
        .mapToLong(item -> item.value.shards())
        .sum();
  }
}
