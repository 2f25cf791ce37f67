package sharkfs.vfs.callback;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Cursor;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.inode.CatalogKeys;

/**
 * A row of the catalog which says that one node may have deferred changes to a directory, and to
 * all that it names but other directories. No other node caches any of that anew, nor says anything
 * of it or changes it without a recall.
 *
 * @param term tells it from the holder's delegations in other sessions
 */
public record Delegation(long directory, long holder, long term) {
  private static final int FORMAT = 1;

  public static @Nullable Delegation find(CatalogReader catalog, long directory)
      throws IOException {
    byte[] row = catalog.get(CatalogKeys.delegation(directory));
    return row == null ? null : decode(directory, row);
  }

  public static List<Delegation> list(CatalogReader catalog) throws IOException {
    List<Delegation> all = new ArrayList<>();
    Cursor rows = CatalogKeys.delegations(catalog);
    for (Row row = rows.next(); row != null; row = rows.next()) {
      all.add(decode(CatalogKeys.directoryOf(row.key()), row.value()));
    }
    return all;
  }

  public void save(Transaction transaction) {
    transaction.put(
        CatalogKeys.delegation(directory),
        new Encoder().u8(FORMAT).varint(holder).u64(term).toBytes());
  }

  private static Delegation decode(long directory, byte[] row) throws FormatException {
    Decoder in = new Decoder("a delegation", row);
    in.expectFormat(FORMAT);
    return new Delegation(directory, in.varint(), in.u64());
  }
}
