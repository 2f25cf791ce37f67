package sharkfs.vfs.journal;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import sharkfs.common.IoTask;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.EditLayer;
import sharkfs.vfs.catalog.Transaction;

/**
 * The transactions that this node's programs have seen, and the journal has not. They lie over the
 * committed view, and go at the front of the node's next entry.
 *
 * <p>If anything else changes a group that they depend on, they are <i>overtaken</i>: they are
 * dropped, and the view that programs see stands still until they have been made again.
 */
final class DeferredEdits {
  private record Step(List<Edit> edits, Set<Long> groups, int bytes) {}

  /**
   * What an entry starts from.
   *
   * @param steps how many transactions the layer holds
   */
  record Prefix(CatalogView committed, EditLayer layer, Set<Long> groups, int steps, int bytes) {}

  /** An entry that has no verdict yet, and the groups that it edits besides its prefix's. */
  private record InFlight(byte[] id, int steps, Set<Long> edited) {}

  /** The replica, whose monitor guards all of this. */
  private final Object lock;

  private final Journal.Listener listener;
  private final List<Step> steps = new ArrayList<>();
  private final Set<Long> groups = new HashSet<>();
  private EditLayer layer = EditLayer.EMPTY;
  private CatalogView committed;
  private @Nullable InFlight inFlight;

  /** Set while a body is run again because transactions were deferred in its way. */
  private boolean paused;

  private volatile int bytes;
  private volatile CatalogView shown;
  private volatile boolean overtaken;

  DeferredEdits(Object lock, CatalogView start, Journal.Listener listener) {
    this.lock = lock;
    this.listener = listener;
    committed = start;
    shown = start;
  }

  CatalogView shown() {
    return shown;
  }

  int bytes() {
    return bytes;
  }

  boolean isOvertaken() {
    return overtaken;
  }

  /**
   * Runs {@code log} and shows a transaction. Returns false if it did not start from what is shown
   * now, or depends on what an entry in flight is changing.
   */
  boolean add(CatalogView from, Transaction transaction, Set<Long> dependsOn, IoTask log)
      throws IOException {
    Step step = new Step(transaction.edits().edits(), dependsOn, transaction.bytes());
    synchronized (lock) {
      if (overtaken
          || paused
          || !from.equals(shown)
          || (inFlight != null && !Collections.disjoint(inFlight.edited(), dependsOn))) {
        return false;
      }
      log.run();
      steps.add(step);
      include(step);
      CatalogView after = committed.withDeferred(layer);
      listener.applyDeferred(shown, step.edits(), () -> shown = after);
      return true;
    }
  }

  Prefix prefix() {
    synchronized (lock) {
      return new Prefix(committed, layer, Set.copyOf(groups), steps.size(), bytes);
    }
  }

  /**
   * Call it before sending an entry. Returns false if a transaction that was deferred after the
   * prefix depends on what the entry edits. No more are then deferred until the next has been sent.
   */
  boolean beginSending(byte[] id, Prefix prefix, Set<Long> edited) {
    synchronized (lock) {
      paused =
          steps.stream()
              .skip(prefix.steps())
              .anyMatch(step -> !Collections.disjoint(edited, step.groups()));
      inFlight = paused ? null : new InFlight(id, prefix.steps(), edited);
      return !paused;
    }
  }

  void endSending() {
    synchronized (lock) {
      inFlight = null;
      paused = false;
    }
  }

  /**
   * An entry has been applied. Call it with the lock.
   *
   * @param edits none if it has lost
   * @param ownId its id, if it is this node's
   */
  void advance(CatalogView after, List<Edit> edits, byte @Nullable [] ownId, boolean external) {
    List<Edit> news = edits;
    if (inFlight != null && !edits.isEmpty() && Arrays.equals(inFlight.id(), ownId)) {
      news = dropPrefix(Math.min(inFlight.steps(), steps.size()), edits);
      inFlight = null;
    } else if (!steps.isEmpty()
        && edits.stream().anyMatch(edit -> groups.contains(edit.key().group()))) {
      overtake();
    }
    committed = after;
    if (!overtaken) {
      CatalogView next = after.withDeferred(layer);
      listener.apply(shown, news, external, () -> shown = next);
    }
  }

  /** The same state has another form, which is returned. Call it with the lock. */
  CatalogView rebase(CatalogView same) {
    if (!same.equals(committed)) {
      committed = same;
      shown = overtaken ? shown : same.withDeferred(layer);
    }
    return same;
  }

  /** The view is being replaced, and the edits in between are not known. Call it with the lock. */
  void jump(CatalogView after) throws IOException {
    if (!steps.isEmpty()) {
      overtake();
    }
    if (!overtaken) {
      listener.jump(shown, after, () -> shown = after);
    }
    committed = after;
  }

  /** The overtaken transactions have been made again, and committed. */
  void resume() throws IOException {
    synchronized (lock) {
      if (overtaken) {
        listener.jump(shown, committed, () -> shown = committed);
        overtaken = false;
        lock.notifyAll();
      }
    }
  }

  /** Returns whether the view is moving again within that time. */
  boolean awaitResumption(long nanos) throws InterruptedIOException {
    long deadline = System.nanoTime() + nanos;
    synchronized (lock) {
      try {
        while (overtaken && deadline - System.nanoTime() > 0) {
          TimeUnit.NANOSECONDS.timedWait(lock, deadline - System.nanoTime());
        }
      } catch (InterruptedException e) {
        throw new InterruptedIOException("interrupted while changes were being replayed");
      }
      return !overtaken;
    }
  }

  /** Returns those of the entry's edits that change what is shown. */
  private List<Edit> dropPrefix(int count, List<Edit> edits) {
    if (count == 0) {
      return edits;
    }
    EditLayer before = layer;
    steps.subList(0, count).clear();
    rebuild();
    List<Edit> news = new ArrayList<>();
    for (Edit edit : edits) {
      Edit seen = before.find(edit.key());
      if (seen == null
          || (layer.find(edit.key()) == null && !Arrays.equals(seen.value(), edit.value()))) {
        news.add(edit);
      }
    }
    return news;
  }

  private void overtake() {
    overtaken = true;
    shown = committed.copyWithDeferred(layer); // A reply that is under way must see a change.
    steps.clear();
    rebuild();
  }

  private void rebuild() {
    layer = EditLayer.EMPTY;
    groups.clear();
    int total = 0;
    for (Step step : steps) {
      layer = layer.with(step.edits());
      groups.addAll(step.groups());
      total += step.bytes();
    }
    bytes = total;
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Written only with the lock.
  private void include(Step step) {
    layer = layer.with(step.edits());
    groups.addAll(step.groups());
    bytes += step.bytes();
  }
}
