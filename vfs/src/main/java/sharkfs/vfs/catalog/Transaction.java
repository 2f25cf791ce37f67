package sharkfs.vfs.catalog;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads of one state of the catalog, and edits to it that its own reads see. */
public final class Transaction implements CatalogReader {
  /** Work on the catalog. It may be run more than once, so it must have no other effect. */
  public interface Body<T extends @Nullable Object> {
    T run(Transaction transaction) throws IOException;
  }

  /**
   * A body would remove a row that an earlier one edited, and must go in a later transaction. The
   * edit would otherwise be in no state at all, and a deleted file that is still open needs it.
   */
  public static final class NotReadyException extends RuntimeException {}

  /** Something outside the catalog that must still have a version when the edits are committed. */
  public record Assumption(String name, int version) {}

  private final CatalogReader base;
  private final List<Edit> ofThisBody = new ArrayList<>();
  private final Set<Assumption> assumptions = new HashSet<>();
  private boolean inBatch;
  private EditLayer ofEarlierBodies = EditLayer.EMPTY;
  private final Set<Long> groups = new HashSet<>();
  private final Set<Long> groupsOfBody = new HashSet<>();
  private EditLayer edits = EditLayer.EMPTY;
  private int bytes;

  public Transaction(CatalogReader base) {
    this.base = base;
  }

  @Override
  public byte @Nullable [] get(Key key) throws IOException {
    touch(key);
    return edits.over(base).get(key);
  }

  @Override
  public Cursor scan(Key from, Key to) throws IOException {
    touch(from);
    return edits.over(base).scan(from, to);
  }

  public void put(Key key, byte[] value) {
    edit(new Edit(key, value));
  }

  public void remove(Key key) {
    if (ofEarlierBodies.find(key) != null) {
      throw new NotReadyException();
    }
    edit(new Edit(key, null));
  }

  /** Runs a body within this transaction. If it throws, its edits are undone. */
  public <T extends @Nullable Object> T attempt(Body<T> body) throws IOException {
    EditLayer before = edits;
    ofEarlierBodies = before;
    ofThisBody.clear();
    groupsOfBody.clear();
    inBatch = true;
    try {
      return body.run(this);
    } catch (IOException | RuntimeException e) {
      edits = before;
      throw e;
    }
  }

  /** Within {@link #attempt}: the state that the body found. */
  public CatalogReader beforeBody() {
    return ofEarlierBodies.over(base);
  }

  /** Within {@link #attempt}: the body's edits so far, in order. */
  public List<Edit> editsOfBody() {
    return List.copyOf(ofThisBody);
  }

  /** Within {@link #attempt}: the groups that the body has read or edited so far. */
  public List<Long> groupsOfBody() {
    return List.copyOf(groupsOfBody);
  }

  public void assume(Assumption assumption) {
    assumptions.add(assumption);
  }

  public Set<Assumption> assumptions() {
    return assumptions;
  }

  public EditLayer edits() {
    return edits;
  }

  /** The groups that were read or edited. */
  public Set<Long> groups() {
    return groups;
  }

  /** No less than what the transaction takes in the journal. */
  public int bytes() {
    return bytes;
  }

  /** A put or a removal, for a transaction that is no part of a batch. */
  public void edit(Edit edit) {
    touch(edit.key());
    edits = edits.with(edit);
    bytes += edit.size();
    if (inBatch) {
      ofThisBody.add(edit);
    }
  }

  private void touch(Key key) {
    if (inBatch) {
      groupsOfBody.add(key.group());
    }
    if (groups.add(key.group())) {
      bytes += Long.BYTES;
    }
  }
}
