package sharkfs.vfs.write;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.time.Clock;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.inode.Namespace;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.pack.WriteIntent;
import sharkfs.vfs.spool.Draft;

/** Keeps this node's version of a file that another node changed first. */
public final class LostAndFound {
  private static final Logger LOG = LoggerFactory.getLogger(LostAndFound.class);
  private static final int NOTICES_KEPT = 100;

  private final Journal journal;
  private final InodeNumbers numbers;
  private final Clock clock;
  private final Deque<String> notices = new ArrayDeque<>();

  public LostAndFound(Journal journal, InodeNumbers numbers, Clock clock) {
    this.journal = journal;
    this.numbers = numbers;
    this.clock = clock;
  }

  /** Doing this twice for the same state makes one file. */
  void rescue(long original, Draft state, Content content, WriteIntent intent) throws IOException {

    long fileNumber = numbers.next();
    String path =
        journal.commit(
            transaction -> {
              intent.requireValid();
              Namespace namespace = new Namespace(transaction, clock.instant());
              DirectoryEntry folder = folder(transaction, namespace);
              Name name = nameFor(transaction, original, state.version());
              if (Directories.find(transaction, folder.inode(), name) == null) {
                Inode like = Inode.find(transaction, original);
                like = like == null ? Inode.load(transaction, folder.inode()) : like;
                like.apply(state.patch(), clock.instant());
                NewFile file = new NewFile(Mode.REGULAR | 0600, like.uid, like.gid);
                Inode copy = namespace.create(folder.inode(), name, fileNumber, file);
                copy.content = content;
                copy.mtime = like.mtime;
                copy.save(transaction);
              }
              return folder.name() + "/" + name;
            },
            true);
    notice(
        "changes to a file could not be applied, since another node changed it first or a power cut"
            + " took those before them; they are in "
            + path);
  }

  public void notice(String notice) {
    LOG.warn(notice);
    synchronized (notices) {
      if (notices.size() == NOTICES_KEPT) {
        notices.removeFirst();
      }
      notices.add(notice);
    }
  }

  public List<String> notices() {
    synchronized (notices) {
      return List.copyOf(notices);
    }
  }

  /** Makes it if need be. */
  public static DirectoryEntry folder(Transaction transaction, Namespace namespace)
      throws IOException {
    for (int i = 0; ; i++) {
      Name name = Name.of(i == 0 ? "lost+found" : "lost+found." + i);
      if (Directories.find(transaction, Inode.ROOT, name) == null) {
        Inode root = Inode.load(transaction, Inode.ROOT);
        namespace.create(
            Inode.ROOT,
            name,
            InodeNumbers.reserveOne(transaction),
            new NewFile(Mode.DIRECTORY | 0711, root.uid, root.gid));
      }
      DirectoryEntry entry = Directories.require(transaction, Inode.ROOT, name);
      if (entry.isDirectory()) {
        return entry;
      }
    }
  }

  private static Name nameFor(CatalogReader catalog, long original, long version)
      throws IOException {
    List<Directories.Link> links = Directories.linksOf(catalog, original, 1);
    byte[] stem =
        links.isEmpty() ? "deleted".getBytes(US_ASCII) : links.get(0).entry().name().bytes();
    return nameFor(stem, version);
  }

  /** Whether {@link #nameFor} gives the one for some version of the other. */
  public static boolean isVersionOf(Name kept, Name original) throws IOException {
    String text = new String(kept.bytes(), ISO_8859_1);
    String version = text.substring(text.lastIndexOf('.') + 1);
    return version.matches("[0-9a-f]{16}")
        && kept.equals(nameFor(original.bytes(), HexFormat.fromHexDigitsToLong(version)));
  }

  /** The name under which a version of something is kept. */
  public static Name nameFor(byte[] stem, long version) throws IOException {
    byte[] suffix = ("." + HexFormat.of().toHexDigits(version)).getBytes(US_ASCII);
    int kept = Math.min(stem.length, Name.MAX_BYTES - suffix.length);
    return Name.of(new Encoder().raw(stem, 0, kept).raw(suffix).toBytes());
  }
}
