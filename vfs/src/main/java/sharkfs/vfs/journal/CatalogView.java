package sharkfs.vfs.journal;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Cursor;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.EditLayer;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.PageLoader;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.catalog.Tree;
import sharkfs.vfs.catalog.TreeDiff;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.pack.ChunkRef;

/**
 * The catalog at one place in the journal: a checkpoint, and a layer for each epoch since. This
 * node's deferred edits may lie on top.
 */
public final class CatalogView implements CatalogReader {
  /** What an epoch's entries have added up to so far. */
  record Epoch(long number, int entries, long bytes, EditLayer layer) {
    Epoch(long number) {
      this(number, 0, 0, EditLayer.EMPTY);
    }
  }

  /** Receives edits. */
  public interface EditVisitor {
    void visit(Edit edit) throws IOException;
  }

  /** The epoch of a view that was saved, and has no place in the journal. */
  private static final long SAVED = -1;

  private final Tree tree;
  private final List<Epoch> epochs;
  private final EditLayer deferred;
  private final CatalogReader layers;

  private CatalogView(Tree tree, List<Epoch> epochs) {
    this(tree, epochs, EditLayer.EMPTY);
  }

  private CatalogView(Tree tree, List<Epoch> epochs, EditLayer deferred) {
    this.deferred = deferred;
    this.tree = tree;
    this.epochs = epochs;
    CatalogReader stacked = tree;
    for (Epoch epoch : epochs) {
      stacked = epoch.layer().over(stacked);
    }
    layers = deferred.over(stacked);
  }

  static CatalogView at(Checkpoint checkpoint, PageLoader pages) {
    return new CatalogView(
        new Tree(pages, checkpoint.root()), List.of(new Epoch(checkpoint.epoch())));
  }

  @Override
  public byte @Nullable [] get(Key key) throws IOException {
    return layers.get(key);
  }

  @Override
  public Cursor scan(Key from, Key to) throws IOException {
    return layers.scan(from, to);
  }

  public Tree tree() {
    return tree;
  }

  /** The same state, with its pages loaded another way. */
  public CatalogView through(PageLoader pages) {
    return new CatalogView(new Tree(pages, tree.root()), epochs, deferred);
  }

  /** The state that a checkpoint's root gives by itself, as a snapshot's does. */
  public CatalogView atRoot(ChunkRef root) {
    return new CatalogView(new Tree(tree.pages(), root), List.of(new Epoch(SAVED)));
  }

  /** In the order of their keys. */
  public void forEachRow(Row.Visitor visitor) throws IOException {
    Cursor rows = layers.scan(Key.of(0, 0), Key.of(-1, 0xff));
    for (Row row = rows.next(); row != null; row = rows.next()) {
      visitor.visit(row);
    }
  }

  /** Whether the tree alone has all that was committed up to another view. */
  boolean hasFolded(CatalogView earlier) {
    Epoch last = earlier.current();
    return epochs.get(0).number() >= last.number() + (last.entries() > 0 ? 1 : 0);
  }

  /** False for a view from {@link #fromBytes}. */
  public boolean isLive() {
    return current().number() != SAVED;
  }

  /** Visits the edits that would turn this state into a later one, each once and in no order. */
  public void changesUntil(CatalogView later, TreeDiff.Filter filter, EditVisitor visitor)
      throws IOException {
    Set<Key> inTails = new HashSet<>();
    Stream.concat(
            Stream.concat(epochs.stream(), later.epochs.stream()).map(Epoch::layer),
            Stream.of(deferred, later.deferred))
        .flatMap(layer -> layer.edits().stream())
        .map(Edit::key)
        .filter(key -> filter.wants(key, key))
        .forEach(inTails::add);
    TreeDiff.Visitor compare =
        key -> {
          byte[] value = later.get(key);
          if (!Arrays.equals(get(key), value)) {
            visitor.visit(new Edit(key, value));
          }
        };
    TreeDiff.between(
        tree,
        later.tree,
        filter,
        key -> {
          inTails.remove(key);
          compare.visit(key);
        });
    for (Key key : inTails) {
      compare.visit(key);
    }
  }

  /** Without the deferred edits. */
  public byte[] toBytes() {
    Encoder out = new Encoder().bytes(new Checkpoint(0, tree.root()).encode());
    return out.bytes(new JournalEntry(0, Set.of(), tail().edits()).encode()).toBytes();
  }

  static CatalogView fromBytes(byte[] bytes, PageLoader pages) throws FormatException {
    Decoder in = new Decoder("a saved view", bytes);
    Tree tree = new Tree(pages, Checkpoint.decode(in.bytes()).root());
    return new CatalogView(
        tree,
        List.of(
            new Epoch(SAVED, 0, 0, EditLayer.EMPTY.with(JournalEntry.decode(in.bytes()).edits()))));
  }

  CatalogView withDeferred(EditLayer edits) {
    return edits.isEmpty() ? this : copyWithDeferred(edits);
  }

  CatalogView copyWithDeferred(EditLayer edits) {
    return new CatalogView(tree, epochs, edits);
  }

  /** All that has been committed over the tree. */
  EditLayer tail() {
    return merge(epochs);
  }

  static EditLayer merge(List<Epoch> epochs) {
    EditLayer merged = epochs.get(0).layer();
    for (Epoch epoch : epochs.subList(1, epochs.size())) {
      merged = merged.with(epoch.layer().edits());
    }
    return merged;
  }

  /** How many entries no checkpoint covers yet. */
  public int tailEntries() {
    int entries = 0;
    for (Epoch epoch : epochs) {
      entries += epoch.entries();
    }
    return entries;
  }

  long tailBytes() {
    return epochs.stream().mapToLong(Epoch::bytes).sum();
  }

  /** The checkpoint that it is laid over. */
  Checkpoint base() {
    return new Checkpoint(epochs.get(0).number(), tree.root());
  }

  Epoch current() {
    return epochs.get(epochs.size() - 1);
  }

  List<Epoch> closedEpochs() {
    return epochs.subList(0, epochs.size() - 1);
  }

  /** The view after one more entry, which has no edits if it lost a conflict. */
  CatalogView afterEntry(int bytes, List<Edit> edits) {
    Epoch now = current();
    List<Epoch> next = new ArrayList<>(closedEpochs());
    next.add(
        new Epoch(now.number(), now.entries() + 1, now.bytes() + bytes, now.layer().with(edits)));
    return new CatalogView(tree, next);
  }

  CatalogView afterClose() {
    List<Epoch> next = new ArrayList<>(epochs);
    next.add(new Epoch(current().number() + 1));
    return new CatalogView(tree, next);
  }

  /** The same state on a later checkpoint, if that one covers some of the closed epochs. */
  CatalogView rebased(Checkpoint checkpoint) {
    long covered = checkpoint.epoch() - epochs.get(0).number();
    if (covered <= 0 || covered >= epochs.size()) {
      return this;
    }
    return new CatalogView(
        new Tree(tree.pages(), checkpoint.root()),
        List.copyOf(epochs.subList((int) covered, epochs.size())));
  }
}
