package sharkfs.vfs.journal;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.Edit;
import sharkfs.vfs.catalog.EditLayer;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/**
 * A transaction as the journal holds it.
 *
 * @param seen how many entries of the epoch its author had applied
 * @param reads the groups that it read but does not edit
 * @param edits in key order
 */
record JournalEntry(int seen, Set<Long> reads, List<Edit> edits) {
  private static final int FORMAT = 1;

  static JournalEntry of(int seen, Transaction transaction) {
    return of(seen, EditLayer.EMPTY, Set.of(), transaction);
  }

  /** Of a transaction that follows other edits, which depend on those groups. */
  static JournalEntry of(int seen, EditLayer first, Set<Long> groups, Transaction transaction) {
    List<Edit> own = transaction.edits().edits();
    List<Edit> edits = first.isEmpty() ? own : first.with(own).edits();
    Set<Long> reads = new HashSet<>(transaction.groups());
    reads.addAll(groups);
    edits.forEach(edit -> reads.remove(edit.key().group()));
    return new JournalEntry(seen, reads, edits);
  }

  LongStream groups() {
    return LongStream.concat(
        reads.stream().mapToLong(group -> group),
        edits.stream().mapToLong(edit -> edit.key().group()));
  }

  /** The group of its author's receipt, which sorts after those of all inodes. */
  long author() {
    return edits.isEmpty() ? 0 : edits.get(edits.size() - 1).key().group();
  }

  boolean isCopyOf(@Nullable JournalEntry other) {
    return other != null
        && !edits.isEmpty()
        && !other.edits.isEmpty()
        && author() == other.author()
        && Arrays.equals(receipt(), other.receipt());
  }

  byte @Nullable [] receipt() {
    return edits.get(edits.size() - 1).value();
  }

  byte[] encode() {
    Encoder out = new Encoder().u8(FORMAT).varint(seen).varint(reads.size());
    reads.forEach(out::u64);
    out.varint(edits.size());
    Key previous = null;
    for (Edit edit : edits) {
      edit.key().encode(out, previous);
      previous = edit.key();
      byte[] value = edit.value();
      if (value == null) {
        out.u8(0);
      } else {
        out.u8(1).bytes(value);
      }
    }
    return out.toBytes();
  }

  static JournalEntry decode(byte[] bytes) throws FormatException {
    Decoder in = new Decoder("a journal entry", bytes);
    in.expectFormat(FORMAT);
    int seen = in.varint(Integer.MAX_VALUE);
    Set<Long> reads = new HashSet<>();
    for (int left = in.count(); left > 0; left--) {
      reads.add(in.u64());
    }
    List<Edit> edits = new ArrayList<>();
    Key key = null;
    for (int left = in.count(); left > 0; left--) {
      key = Key.decode(in, key);
      edits.add(new Edit(key, in.u8() == 0 ? null : in.bytes()));
    }
    return new JournalEntry(seen, reads, edits);
  }
}
