package sharkfs.vfs.admin;

import java.io.IOException;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import sharkfs.common.ErrorMessages;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.inode.InodePaths;
import sharkfs.vfs.journal.CatalogView;

/**
 * Checks in one pass, in order of keys, that the rows of a state agree with each other. An entry's
 * three rows lie far apart, so each kind is summed by a hash, and looked up only if the sums
 * differ.
 */
final class CatalogCheck implements Row.Visitor {
  /** Receives what is wrong with an inode. */
  interface Problems {
    void add(long inode, String problem) throws IOException;
  }

  private final CatalogReader catalog;
  private final Problems problems;
  private final boolean thorough;
  private final long reserved;
  private final Set<Long> rooted = Collections.newSetFromMap(new LinkedHashMap<>());
  private long group;
  private @Nullable Inode inode;
  private int links;
  private long subdirectories;
  private long namesLessListings;
  private long listingsLessLinks;
  private long files;

  private CatalogCheck(CatalogReader catalog, Problems problems, boolean thorough)
      throws IOException {
    this.catalog = catalog;
    this.problems = problems;
    this.thorough = thorough;
    reserved = InodeNumbers.reserved(catalog);
  }

  /** Returns the number of inodes. */
  static long run(CatalogView state, Problems problems) throws IOException {
    CatalogCheck quick = new CatalogCheck(state, problems, false);
    state.forEachRow(quick);
    quick.endGroup();
    if (Inode.find(state, Inode.ROOT) == null) {
      problems.add(Inode.ROOT, "the root directory is missing");
    }
    if (quick.namesLessListings != 0 || quick.listingsLessLinks != 0) {
      state.forEachRow(new CatalogCheck(state, problems, true));
    }
    return quick.files;
  }

  @Override
  public void visit(Row row) throws IOException {
    Key key = row.key();
    if (!CatalogKeys.isOfInode(key)) {
      return;
    }
    try {
      if (thorough) {
        lookUp(row);
        return;
      } else if (key.group() != group) {
        endGroup();
        group = key.group();
        files++;
      }
      sum(row);
    } catch (FormatException e) {
      problems.add(key.group(), ErrorMessages.describe(e));
    }
  }

  private void sum(Row row) throws IOException {
    Key key = row.key();
    switch (key.kind()) {
      case CatalogKeys.INODE -> inode = Inode.decode(group, row.value());
      case CatalogKeys.LINK -> {
        Decoder in = new Decoder("a link", key.rest());
        long directory = in.varint();
        links++;
        listingsLessLinks -= hash(directory, in.varint(), group, inode == null ? 0 : inode.type());
        if (inode != null && inode.isDirectory() && inode.parent != directory) {
          problems.add(group, "it is named in one directory, and has another for its parent");
        }
      }
      case CatalogKeys.NAME -> namesLessListings += hash(Directories.decode(row));
      case CatalogKeys.LISTING -> {
        DirectoryEntry entry = Directories.decode(row);
        namesLessListings -= hash(entry);
        listingsLessLinks += hash(group, entry.cookie(), entry.inode(), entry.type());
        subdirectories += entry.isDirectory() ? 1 : 0;
        if (inode != null && (!inode.isDirectory() || entry.cookie() >= inode.nextCookie)) {
          problems.add(group, "it has an entry that it cannot have: " + entry.name());
        }
      }
      default -> {}
    }
  }

  private void endGroup() throws IOException {
    if (group != 0 && inode == null) {
      problems.add(group, "it has rows, but no inode");
    } else if (inode != null) {
      long expected = inode.isDirectory() ? 2 + subdirectories : links;
      if (inode.links != expected
          || (group != Inode.ROOT
              && (inode.isDirectory() ? links != 1 : links == 0 && inode.lease == 0))) {
        problems.add(group, "it counts " + inode.links + " links, and has " + links + " names");
      } else if (group >= reserved) {
        problems.add(group, "its number has not been reserved, and could be given out again");
      } else if (inode.isDirectory() && !reachesRoot(inode)) {
        problems.add(group, "it is not below the root");
      }
    }
    inode = null;
    links = 0;
    subdirectories = 0;
  }

  /** Remembers the latest directories that do, so that a deep tree is not climbed from each. */
  private boolean reachesRoot(Inode directory) throws IOException {
    Inode at = directory;
    for (int depth = 0; at != null && depth < InodePaths.MAX_DEPTH; depth++) {
      if (at.number == Inode.ROOT || rooted.contains(at.parent)) {
        if (rooted.add(directory.number) && rooted.size() > 100_000) {
          rooted.remove(rooted.iterator().next());
        }
        return true;
      }
      at = Inode.find(catalog, at.parent);
    }
    return false;
  }

  private void lookUp(Row row) throws IOException {
    long owner = row.key().group();
    if (row.key().kind() == CatalogKeys.INODE) {
      for (Directories.Link link : Directories.linksOf(catalog, owner, Integer.MAX_VALUE)) {
        if (link.entry().inode() != owner) {
          problems.add(owner, "its name " + link.entry().name() + " leads to another inode");
        }
      }
    } else if (row.key().kind() == CatalogKeys.NAME || row.key().kind() == CatalogKeys.LISTING) {
      DirectoryEntry entry = Directories.decode(row);
      Key listing = CatalogKeys.listing(owner, entry.cookie());
      byte[] listed = catalog.get(listing);
      Inode target = Inode.find(catalog, entry.inode());
      if (listed == null
          || !entry.equals(Directories.decode(new Row(listing, listed)))
          || !entry.equals(Directories.find(catalog, owner, entry.name()))
          || catalog.get(CatalogKeys.link(entry.inode(), owner, entry.cookie())) == null
          || target == null
          || target.type() != entry.type()) {
        problems.add(
            owner, "its entry " + entry.name() + " lacks a row, or has rows that disagree");
      }
    }
  }

  private long hash(DirectoryEntry entry) {
    CRC32C name = new CRC32C();
    name.update(entry.name().bytes());
    return hash(group, entry.cookie(), entry.inode(), name.getValue() << 16 | entry.type());
  }

  private static long hash(long... parts) {
    long hash = 0;
    for (long part : parts) {
      hash = new SplittableRandom(hash + part).nextLong();
    }
    return hash;
  }
}
