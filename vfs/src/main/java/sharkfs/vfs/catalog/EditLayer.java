package sharkfs.vfs.catalog;

import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.pcollections.TreePMap;

/** An immutable set of edits, to be laid over an older state. */
public final class EditLayer {
  public static final EditLayer EMPTY = new EditLayer(TreePMap.empty());

  private final TreePMap<Key, Edit> edits;

  private EditLayer(TreePMap<Key, Edit> edits) {
    this.edits = edits;
  }

  public EditLayer with(Edit edit) {
    return new EditLayer(edits.plus(edit.key(), edit));
  }

  public EditLayer with(Collection<Edit> more) {
    EditLayer layer = this;
    for (Edit edit : more) {
      layer = layer.with(edit);
    }
    return layer;
  }

  /** In key order. */
  public List<Edit> edits() {
    return List.copyOf(edits.values());
  }

  public @Nullable Edit find(Key key) {
    return edits.get(key);
  }

  public int size() {
    return edits.size();
  }

  public boolean isEmpty() {
    return edits.isEmpty();
  }

  /** The state that results from making these edits to {@code below}. */
  public CatalogReader over(CatalogReader below) {
    return isEmpty() ? below : new Overlay(below);
  }

  private final class Overlay implements CatalogReader {
    private final CatalogReader below;

    Overlay(CatalogReader below) {
      this.below = below;
    }

    @Override
    public byte @Nullable [] get(Key key) throws IOException {
      Edit edit = edits.get(key);
      return edit == null ? below.get(key) : edit.value();
    }

    @Override
    public Cursor scan(Key from, Key to) throws IOException {
      return new Merge(below.scan(from, to), from, to);
    }
  }

  private final class Merge implements Cursor {
    private final Cursor below;
    private final Key to;
    private @Nullable Row row;
    private Map.@Nullable Entry<Key, Edit> edit;

    Merge(Cursor below, Key from, Key to) throws IOException {
      this.below = below;
      this.to = to;
      row = below.next();
      edit = edits.ceilingEntry(from);
    }

    @Override
    public @Nullable Row next() throws IOException {
      while (edit != null
          && edit.getKey().compareTo(to) < 0
          && (row == null || edit.getKey().compareTo(row.key()) <= 0)) {
        Key key = edit.getKey();
        byte[] value = edit.getValue().value();
        edit = edits.higherEntry(key);
        if (row != null && row.key().equals(key)) {
          row = below.next();
        }
        if (value != null) {
          return new Row(key, value);
        }
      }
      Row result = row;
      row = result == null ? null : below.next();
      return result;
    }
  }
}
