package sharkfs.vfs.inode;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Cursor;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/** Extended attributes. A value is kept in numbered parts, since it may be larger than a page. */
public final class Xattrs {
  private static final int MAX_NAME = 255;
  private static final int MAX_VALUE = 64 << 10;
  private static final int PART_BYTES = 2048;

  /** The most that {@code listxattr} can return. */
  private static final int MAX_NAMES_OF_INODE = 64 << 10;

  private static final int MAX_VALUES_OF_INODE = 256 << 10;

  /** Not {@code system.}: an access control list that is stored but not enforced would mislead. */
  private static final List<String> NAMESPACES = List.of("user.", "trusted.", "security.");

  private Xattrs() {}

  public static byte @Nullable [] find(CatalogReader catalog, long inode, byte[] name)
      throws IOException {
    checkName(name);
    Cursor parts = parts(catalog, inode, name);
    Encoder value = null;
    for (Row part = parts.next(); part != null; part = parts.next()) {
      value = (value == null ? new Encoder() : value).raw(part.value());
    }
    return value == null ? null : value.toBytes();
  }

  public static List<byte[]> names(CatalogReader catalog, long inode) throws IOException {
    List<byte[]> names = new ArrayList<>();
    Cursor parts = CatalogKeys.scan(catalog, inode, CatalogKeys.XATTR);
    for (Row part = parts.next(); part != null; part = parts.next()) {
      byte[] rest = part.key().rest();
      if (rest.length < 2) {
        throw new FormatException("an extended attribute is damaged: it has no name");
      } else if (rest[rest.length - 1] == 0) {
        names.add(Arrays.copyOf(rest, rest.length - 2));
      }
    }
    return names;
  }

  public static void set(Transaction transaction, long inode, byte[] name, byte[] value)
      throws IOException {
    if (value.length > MAX_VALUE) {
      throw Errno.E2BIG.exception();
    }
    remove(transaction, inode, name);
    for (int part = 0; part == 0 || part * PART_BYTES < value.length; part++) {
      int end = Math.min(value.length, (part + 1) * PART_BYTES);
      transaction.put(
          CatalogKeys.xattr(inode, name, part), Arrays.copyOfRange(value, part * PART_BYTES, end));
    }
    checkRoom(transaction, inode);
  }

  /** Returns whether there was such an attribute. */
  public static boolean remove(Transaction transaction, long inode, byte[] name)
      throws IOException {
    checkName(name);
    boolean found = false;
    Cursor parts = parts(transaction, inode, name);
    for (Row part = parts.next(); part != null; part = parts.next()) {
      transaction.remove(part.key());
      found = true;
    }
    return found;
  }

  public static boolean isSupported(byte[] name) {
    return NAMESPACES.stream().anyMatch(new String(name, ISO_8859_1)::startsWith);
  }

  public static boolean isTrusted(byte[] name) {
    return new String(name, ISO_8859_1).startsWith("trusted.");
  }

  private static Cursor parts(CatalogReader catalog, long inode, byte[] name) throws IOException {
    return catalog.scan(CatalogKeys.xattr(inode, name, 0), CatalogKeys.xattr(inode, name, 0xff));
  }

  public static void checkName(byte[] name) throws FsException {
    String text = new String(name, ISO_8859_1);
    if (name.length > MAX_NAME) {
      throw Errno.ERANGE.exception();
    } else if (!isSupported(name)) {
      throw Errno.EOPNOTSUPP.exception();
    } else if (NAMESPACES.contains(text) || text.indexOf(0) >= 0) {
      throw Errno.EINVAL.exception();
    }
  }

  private static void checkRoom(CatalogReader catalog, long inode) throws IOException {
    int valueBytes = 0;
    Cursor parts = CatalogKeys.scan(catalog, inode, CatalogKeys.XATTR);
    for (Row part = parts.next(); part != null; part = parts.next()) {
      valueBytes += part.value().length;
    }
    int nameBytes = names(catalog, inode).stream().mapToInt(name -> name.length + 1).sum();
    if (valueBytes > MAX_VALUES_OF_INODE || nameBytes > MAX_NAMES_OF_INODE) {
      throw Errno.ENOSPC.exception();
    }
  }
}
