package sharkfs.vfs.cluster;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.InodePaths;
import sharkfs.vfs.journal.Journal;

/**
 * Recognizes the files that databases map as shared memory, and change without taking a lock. No
 * refreshing of pages makes that safe between machines, so one node at a time may lock such a file.
 * Each program holds an {@code fcntl} lock on it for as long as it has the database open.
 */
final class SingleNodeFiles {
  private static final Logger LOG = LoggerFactory.getLogger(SingleNodeFiles.class);

  private static final String SQLITE_INDEX = "-shm";
  private static final int SQLITE_FIRST_LOCK = 120;
  private static final int SQLITE_LAST_LOCK = 128;
  private static final String LMDB_LOCKS = "lock.mdb";

  /** What LMDB calls the file if the database has no directory of its own. */
  private static final String LMDB_SUFFIX = "-lock";

  private static final int MAX_NAMES = 8;
  private static final long WARNING_NANOS = Duration.ofMinutes(1).toNanos();
  private static final int MAX_WARNED = 256;

  private final Journal journal;
  private final Set<Long> warned = new HashSet<>();
  private long warnedSince = System.nanoTime();

  SingleNodeFiles(Journal journal) {
    this.journal = journal;
  }

  /** Whether it is a lock that such a database takes when it is opened. */
  boolean recognizes(long inode, RangeLock lock) throws IOException {
    boolean likeSqlite = lock.first() >= SQLITE_FIRST_LOCK && lock.last() <= SQLITE_LAST_LOCK;
    boolean likeLmdb = lock.last() == 0;
    if (lock.flock() || !(likeSqlite || likeLmdb)) {
      return false;
    }
    for (Directories.Link link : Directories.linksOf(journal.view(), inode, MAX_NAMES)) {
      String name = link.entry().name().toString();
      if (likeSqlite ? name.endsWith(SQLITE_INDEX) : isLmdbs(name, inode, lock)) {
        return true;
      }
    }
    return false;
  }

  /** Many a lock file ends in "-lock". LMDB maps its own, and then keeps a shared lock on it. */
  private static boolean isLmdbs(String name, long inode, RangeLock lock) {
    return name.equals(LMDB_LOCKS)
        || (name.endsWith(LMDB_SUFFIX)
            && !lock.exclusive()
            && ProcessMappings.of(lock.pid()).mayWrite(inode));
  }

  /**
   * The database's other files, which its programs write on the strength of their locks on this.
   */
  List<Long> guardedBy(long inode) throws IOException {
    CatalogReader catalog = journal.view();
    List<Long> guarded = new ArrayList<>();
    for (Directories.Link link : Directories.linksOf(catalog, inode, MAX_NAMES)) {
      for (byte[] name : guardedNames(link.entry().name())) {
        DirectoryEntry entry = Directories.find(catalog, link.directory(), new Name(name));
        if (entry != null) {
          guarded.add(entry.inode());
        }
      }
    }
    return guarded;
  }

  private static List<byte[]> guardedNames(Name lockFile) {
    String name = new String(lockFile.bytes(), ISO_8859_1);
    String stem = name.substring(0, Math.max(0, name.lastIndexOf('-')));
    Stream<String> names =
        name.equals(LMDB_LOCKS)
            ? Stream.of("data.mdb")
            : name.endsWith(SQLITE_INDEX) ? Stream.of(stem, stem + "-wal") : Stream.of(stem);
    return names.map(each -> each.getBytes(ISO_8859_1)).toList();
  }

  /** Says why a lock is refused, once a minute for each file. */
  void explainRefusal(long inode) throws IOException {
    if (isDue(inode)) {
      LOG.warn(
          "Refusing locks on {}: another node has this database open. SQLite in WAL mode and LMDB"
              + " share memory through this file, which works on one node at a time. SQLite's other"
              + " journal modes work across nodes",
          String.join(", ", InodePaths.allOf(journal.view(), inode)));
    }
  }

  private synchronized boolean isDue(long inode) {
    if (System.nanoTime() - warnedSince > WARNING_NANOS) {
      warned.clear();
      warnedSince = System.nanoTime();
    }
    return warned.size() < MAX_WARNED && warned.add(inode);
  }
}
