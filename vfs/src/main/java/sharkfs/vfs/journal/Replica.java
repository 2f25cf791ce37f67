package sharkfs.vfs.journal;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.Pages;
import sharkfs.vfs.codec.FormatException;

/** This node's copy of the journal's outcome. */
final class Replica {
  private final JournalZnodes znodes;
  private final Pages pages;
  private final Journal.Listener listener;

  /** By group, the index of the last entry of the current epoch that edited it. */
  private final Map<Long, Integer> lastEdited = new HashMap<>();

  private volatile View view;

  Replica(JournalZnodes znodes, Pages pages, Journal.Listener listener) throws IOException {
    this.znodes = znodes;
    this.pages = pages;
    this.listener = listener;
    view = View.at(znodes.checkpoint(), pages);
  }

  View view() {
    return view;
  }

  /** Applies everything that ZooKeeper has. Holds no lock while it waits for that. */
  void catchUp() throws IOException {
    for (boolean more = true; more; ) {
      View.Epoch from = view.current();
      Optional<JournalZnodes.Stretch> stretch = znodes.read(from.number(), from.entries());
      if (stretch.isEmpty()) {
        reload(from.number());
        continue;
      }
      int index = from.entries();
      for (byte[] bytes : stretch.get().entries()) {
        offer(from.number(), index++, Entry.decode(bytes), bytes.length);
      }
      if (stretch.get().last()) {
        seal(from.number());
        adopt(znodes.checkpoint());
      }
      more = stretch.get().last() || stretch.get().more();
    }
  }

  /** Applies an entry if it is the next one. Returns whether the replica is now past it. */
  synchronized boolean offer(long epoch, int index, Entry entry, int bytes) {
    View.Epoch current = view.current();
    if (epoch != current.number() || index != current.entries()) {
      return epoch < current.number() || (epoch == current.number() && index < current.entries());
    }
    List<Edit> edits = conflicts(entry) ? List.of() : entry.edits();
    edits.forEach(edit -> lastEdited.put(edit.key().group(), index));
    View after = view.afterEntry(bytes, edits);
    listener.apply(view, edits, () -> view = after);
    return true;
  }

  synchronized void adopt(Checkpoint checkpoint) {
    view = view.rebased(checkpoint);
  }

  private boolean conflicts(Entry entry) {
    return Stream.concat(entry.reads().stream(), entry.edits().stream().map(e -> e.key().group()))
        .anyMatch(group -> lastEdited.getOrDefault(group, -1) >= entry.seen());
  }

  private synchronized void seal(long epoch) {
    if (view.current().number() == epoch) {
      lastEdited.clear();
      view = view.afterSeal();
    }
  }

  private void reload(long trimmed) throws IOException {
    Checkpoint checkpoint = znodes.checkpoint();
    if (checkpoint.epoch() <= trimmed) {
      throw new FormatException("the journal is damaged: part of epoch " + trimmed + " is missing");
    }
    synchronized (this) {
      if (view.current().number() < checkpoint.epoch()) {
        lastEdited.clear();
        view = View.at(checkpoint, pages);
      }
    }
  }
}
