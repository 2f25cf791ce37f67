package sharkfs.vfs.inode;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Cursor;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/**
 * The rows that make up directories. An entry has three: by name, by cookie, and back from its
 * inode. Listings run from the newest cookie to the oldest, so one that is under way needs no
 * state, sees every lasting entry once, and ends however many files are being created.
 */
public final class Directories {

  /** An entry, and the directory that it is in. */
  public record Link(long directory, DirectoryEntry entry) {}

  private Directories() {}

  public static @Nullable DirectoryEntry find(CatalogReader catalog, long directory, Name name)
      throws IOException {
    Key key = CatalogKeys.name(directory, name);
    byte[] row = catalog.get(key);
    return row == null ? null : decode(new Row(key, row));
  }

  /** Of a row by name or by cookie. */
  public static DirectoryEntry decode(Row row) throws FormatException {
    if (row.key().kind() == CatalogKeys.LISTING) {
      return decodeListing(~new Decoder("a listing's key", row.key().rest()).u64(), row.value());
    }
    Decoder in = new Decoder("a directory entry", row.value());
    return new DirectoryEntry(
        nameOf(row.key().rest(), in), in.varint(), in.u8() << 12, in.varint());
  }

  public static DirectoryEntry require(CatalogReader catalog, long directory, Name name)
      throws IOException {
    DirectoryEntry entry = find(catalog, directory, name);
    if (entry == null) {
      throw Errno.ENOENT.exception();
    }
    return entry;
  }

  /** The inode at a path from the root. Symbolic links are not followed. */
  public static Inode resolve(CatalogReader catalog, List<Name> path) throws IOException {
    long inode = Inode.ROOT;
    for (Name name : path) {
      inode = require(catalog, inode, name).inode();
    }
    return Inode.load(catalog, inode);
  }

  /** Visits the entries whose cookies are below {@code below}. */
  public static void list(
      CatalogReader catalog, long directory, long below, DirectoryEntry.Visitor visitor)
      throws IOException {
    Cursor rows =
        catalog.scan(
            CatalogKeys.listing(directory, below - 1), Key.of(directory, CatalogKeys.LISTING + 1));
    for (Row row = rows.next(); row != null; row = rows.next()) {
      if (!visitor.visit(decode(row))) {
        return;
      }
    }
  }

  public static boolean isEmpty(CatalogReader catalog, long directory) throws IOException {
    return CatalogKeys.scan(catalog, directory, CatalogKeys.NAME).next() == null;
  }

  /** Up to {@code limit} of the names that an inode has. */
  public static List<Link> linksOf(CatalogReader catalog, long inode, int limit)
      throws IOException {
    List<Link> links = new ArrayList<>();
    Cursor rows = CatalogKeys.scan(catalog, inode, CatalogKeys.LINK);
    for (Row row = rows.next(); row != null && links.size() < limit; row = rows.next()) {
      Decoder in = new Decoder("a link", row.key().rest());
      long directory = in.varint();
      long cookie = in.varint();
      byte[] listing = catalog.get(CatalogKeys.listing(directory, cookie));
      if (listing == null) {
        throw in.damaged("its directory entry is missing");
      }
      links.add(new Link(directory, decodeListing(cookie, listing)));
    }
    return links;
  }

  /** Up to {@code limit} of the directories that name an inode, each as often as it does. */
  public static List<Long> parentsOf(CatalogReader catalog, long inode, int limit)
      throws IOException {
    List<Long> parents = new ArrayList<>(1);
    Cursor rows = CatalogKeys.scan(catalog, inode, CatalogKeys.LINK);
    for (Row row = rows.next(); row != null && parents.size() < limit; row = rows.next()) {
      parents.add(new Decoder("a link", row.key().rest()).varint());
    }
    return parents;
  }

  /** Writes an entry's rows, and leaves the inodes to the caller. */
  static void put(Transaction transaction, long directory, DirectoryEntry entry) {
    transaction.put(
        CatalogKeys.name(directory, entry.name()), target(entry).varint(entry.cookie()).toBytes());
    transaction.put(
        CatalogKeys.listing(directory, entry.cookie()),
        target(entry).bytes(entry.name().bytes()).toBytes());
    transaction.put(CatalogKeys.link(entry.inode(), directory, entry.cookie()), new byte[0]);
  }

  static void remove(Transaction transaction, long directory, DirectoryEntry entry) {
    transaction.remove(CatalogKeys.name(directory, entry.name()));
    transaction.remove(CatalogKeys.listing(directory, entry.cookie()));
    transaction.remove(CatalogKeys.link(entry.inode(), directory, entry.cookie()));
  }

  private static Encoder target(DirectoryEntry entry) {
    return new Encoder().varint(entry.inode()).u8(entry.type() >> 12);
  }

  private static DirectoryEntry decodeListing(long cookie, byte[] row) throws FormatException {
    Decoder in = new Decoder("a directory entry", row);
    long inode = in.varint();
    int type = in.u8() << 12;
    return new DirectoryEntry(nameOf(in.bytes(), in), inode, type, cookie);
  }

  private static Name nameOf(byte[] bytes, Decoder in) throws FormatException {
    try {
      return Name.of(bytes);
    } catch (FsException e) {
      throw in.damaged("no file can have its name");
    }
  }
}
