package sharkfs.vfs.inode;

import java.io.IOException;
import java.security.SecureRandom;
import java.time.Instant;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.codec.TaggedFields;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.spool.AttributePatch;
import sharkfs.vfs.spool.Draft;

/** A private, changeable copy of an inode's row. */
public final class Inode {
  public static final long ROOT = 1;

  /** A row without tagged fields is the same in every format of the volume. */
  private static final int PLAIN = 1;

  private static final int TAGGED = 2;
  private static final int DIRECTORY_SIZE = 4096;
  private static final AtomicLong FIRST_VERSIONS = new AtomicLong(new SecureRandom().nextLong());

  public final long number;
  public int mode;
  public int uid;
  public int gid;
  public int links;
  public int device;
  Instant atime;
  public Instant mtime;
  public Instant ctime;

  /** Of a directory. */
  public long parent;

  /** Of a directory: the cookie for its next entry. */
  public long nextCookie = DirectoryEntry.FIRST_COOKIE;

  /** Of a regular file or a symbolic link. */
  public Content content = Content.EMPTY;

  /**
   * Of a regular file: names the last change of the spool that the content includes. It starts at
   * random, so that a spool cannot be replayed on another file that a rolled-back volume has given
   * the same number.
   */
  public long version;

  /** Of a regular file: the node that wrote it last. */
  public long writer;

  /** Of a regular file: how many commits have done more to its bytes than append. */
  public long rewrites;

  /** Of a regular file: the node that may have uncommitted changes to it, or zero. */
  public long lease;

  private TaggedFields fields = TaggedFields.NONE;

  public Inode(long number, int mode, Instant now) {
    this(number, mode, now, firstVersion());
  }

  private Inode(long number, int mode, Instant now, long version) {
    this.version = (mode & Mode.TYPE) == Mode.REGULAR ? version : 0;
    this.number = number;
    this.mode = mode;
    atime = now;
    mtime = now;
    ctime = now;
  }

  public static long firstVersion() {
    return FIRST_VERSIONS.incrementAndGet();
  }

  public static @Nullable Inode find(CatalogReader catalog, long number) throws IOException {
    byte[] row = catalog.get(CatalogKeys.inode(number));
    return row == null ? null : decode(number, row);
  }

  public static Inode load(CatalogReader catalog, long number) throws IOException {
    Inode inode = find(catalog, number);
    if (inode == null) {
      throw Errno.ESTALE.exception();
    }
    return inode;
  }

  public static Content contentOf(Row row) throws FormatException {
    return CatalogKeys.isOfInode(row.key()) && row.key().kind() == CatalogKeys.INODE
        ? decode(row.key().group(), row.value()).content
        : Content.EMPTY;
  }

  public void save(Transaction transaction) {
    transaction.put(CatalogKeys.inode(number), toRow());
  }

  public byte[] toRow() {
    Encoder out = new Encoder().u8(fields.isEmpty() ? PLAIN : TAGGED).varint(mode).varint(links);
    out.varint(Integer.toUnsignedLong(uid)).varint(Integer.toUnsignedLong(gid));
    out.time(atime).time(mtime).time(ctime);
    switch (type()) {
      case Mode.DIRECTORY -> out.varint(parent).varint(nextCookie);
      case Mode.REGULAR ->
          content.encode(out.u64(version).varint(writer).varint(rewrites).varint(lease));
      case Mode.SYMLINK -> content.encode(out);
      default -> out.varint(Integer.toUnsignedLong(device));
    }
    if (!fields.isEmpty()) {
      fields.encode(out);
    }
    return out.toBytes();
  }

  public static Inode decode(long number, byte[] row) throws FormatException {
    Decoder in = new Decoder("an inode", row);
    int format = in.formatUpTo(TAGGED);
    Inode inode = new Inode(number, in.varint(0xffff), Instant.EPOCH, 0);
    inode.links = in.varint(Integer.MAX_VALUE);
    inode.uid = in.unsigned();
    inode.gid = in.unsigned();
    inode.atime = in.time();
    inode.mtime = in.time();
    inode.ctime = in.time();
    switch (inode.type()) {
      case Mode.DIRECTORY -> {
        inode.parent = in.varint();
        inode.nextCookie = in.varint();
      }
      case Mode.REGULAR -> {
        inode.version = in.u64();
        inode.writer = in.varint();
        inode.rewrites = in.varint();
        inode.lease = in.varint();
        inode.content = Content.decode(in);
      }
      case Mode.SYMLINK -> inode.content = Content.decode(in);
      default -> inode.device = in.unsigned();
    }
    if (format == TAGGED) {
      inode.fields = TaggedFields.decode(in);
    }
    return inode;
  }

  public byte @Nullable [] field(int tag) {
    return fields.get(tag);
  }

  /** Sets an optional field, or with null removes it. Format 1 has none. */
  public void setField(int tag, byte @Nullable [] value, VolumeFormat format) throws IOException {
    format.requireAtLeast(2, "this attribute");
    fields = fields.with(tag, value);
  }

  public int type() {
    return mode & Mode.TYPE;
  }

  public boolean isDirectory() {
    return type() == Mode.DIRECTORY;
  }

  public boolean isRegular() {
    return type() == Mode.REGULAR;
  }

  public void apply(AttributePatch patch, Instant now) {
    mode = type() | (Objects.requireNonNullElse(patch.permissions(), mode) & Mode.PERMISSIONS);
    uid = Objects.requireNonNullElse(patch.uid(), uid);
    gid = Objects.requireNonNullElse(patch.gid(), gid);
    atime = Objects.requireNonNullElse(patch.atime(), atime);
    mtime = Objects.requireNonNullElse(patch.mtime(), mtime);
    Instant patched = patch.ctime();
    if (patched != null) {
      // A time that is still to come is a wrong clock's, and must not outlast this change.
      Instant changed = patched.isAfter(now) ? now : patched;
      // A spooled patch may be older than a rename or link that was committed meanwhile. The time
      // must change all the same, since backups go by it.
      ctime = changed.isBefore(ctime) && !ctime.isAfter(now) ? ctime.plusNanos(1) : changed;
    }
  }

  /** With the draft's size, if there is one. Its patch must have been applied. */
  public Attributes attributes(long kernelId, @Nullable Draft draft, boolean cacheable) {
    long size = isDirectory() ? DIRECTORY_SIZE : content.length();
    long stored = isDirectory() ? DIRECTORY_SIZE : content.stored();
    if (draft != null) {
      size = draft.size();
      stored = draft.stored();
    }
    long blocks = (stored + 511) / 512;
    return new Attributes(
        kernelId, number, mode, links, uid, gid, device, size, blocks, atime, mtime, ctime,
        cacheable, cacheable, 0);
  }
}
