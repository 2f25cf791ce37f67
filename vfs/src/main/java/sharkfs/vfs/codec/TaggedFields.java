package sharkfs.vfs.codec;

import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Optional fields at the end of a record, which are kept whether or not this release knows their
 * tags. Immutable.
 */
public final class TaggedFields {
  public static final TaggedFields NONE = new TaggedFields(new TreeMap<>());

  private final SortedMap<Integer, byte[]> values;

  private TaggedFields(SortedMap<Integer, byte[]> values) {
    this.values = values;
  }

  public boolean isEmpty() {
    return values.isEmpty();
  }

  public byte @Nullable [] get(int tag) {
    byte[] value = values.get(tag);
    return value == null ? null : value.clone();
  }

  /** Null removes the field. */
  public TaggedFields with(int tag, byte @Nullable [] value) {
    SortedMap<Integer, byte[]> changed = new TreeMap<>(values);
    if (value == null) {
      changed.remove(tag);
    } else {
      changed.put(tag, value.clone());
    }
    return new TaggedFields(changed);
  }

  public void encode(Encoder out) {
    out.varint(values.size());
    for (Map.Entry<Integer, byte[]> field : values.entrySet()) {
      out.varint(field.getKey()).bytes(field.getValue());
    }
  }

  public static TaggedFields decode(Decoder in) throws FormatException {
    SortedMap<Integer, byte[]> values = new TreeMap<>();
    for (int left = in.count(); left > 0; left--) {
      int tag = in.varint(Integer.MAX_VALUE);
      if (!values.isEmpty() && tag <= values.lastKey()) {
        throw in.damaged("its fields are out of order");
      }
      values.put(tag, in.bytes());
    }
    return new TaggedFields(values);
  }
}
