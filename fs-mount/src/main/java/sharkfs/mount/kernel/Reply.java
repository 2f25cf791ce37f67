package sharkfs.mount.kernel;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import sharkfs.sys.NativeBuffer;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.Errno;

/** Builds replies in a buffer that one thread reuses. */
final class Reply implements AutoCloseable {
  /** The kernel ids to which a reply gives references, and the handle that it opens, or zero. */
  record Grants(List<Long> kernelIds, long handle) {}

  static final int HEADER_BYTES = 16;
  static final int ENTRY_BYTES = 128;

  private static final int ATTRIBUTES_BYTES = 88;
  private static final long VALID_SECONDS = TimeUnit.DAYS.toSeconds(365);
  private static final int PREFERRED_IO_BYTES = 128 << 10;

  private final NativeBuffer buffer = new NativeBuffer(HEADER_BYTES + Handshake.MAX_TRANSFER);
  private final List<Long> kernelIds = new ArrayList<>();
  private long handle;

  /** A whole reply that is an error. */
  static byte[] error(long unique, Errno errno) {
    return ByteBuffer.allocate(HEADER_BYTES)
        .order(ByteOrder.nativeOrder())
        .putInt(HEADER_BYTES)
        .putInt(-errno.code())
        .putLong(unique)
        .array();
  }

  void begin() {
    out().clear().position(HEADER_BYTES);
    kernelIds.clear();
    handle = 0;
  }

  Grants grants() {
    return new Grants(List.copyOf(kernelIds), handle);
  }

  /** A {@code fuse_open_out}. */
  void opened(long handle, int flags) {
    this.handle = handle;
    out().putLong(handle).putInt(flags).putInt(0);
  }

  ByteBuffer out() {
    return buffer.bytes();
  }

  /** Limits an empty reply to {@code size} bytes. */
  ByteBuffer limitTo(int size) {
    return out().limit(HEADER_BYTES + Math.min(size, Handshake.MAX_TRANSFER));
  }

  void entry(Attributes file) {
    entry(file, secondsValid(file.nameCacheable()), secondsValid(file.cacheable()));
  }

  void noEntry(boolean cacheable) {
    entry(null, secondsValid(cacheable));
  }

  /** A {@code fuse_entry_out} for a file, or for the lack of one. */
  void entry(@Nullable Attributes file, long seconds) {
    entry(file, seconds, seconds);
  }

  private void entry(@Nullable Attributes file, long nameSeconds, long attributesSeconds) {
    out().putLong(file == null ? 0 : file.kernelId()).putLong(file == null ? 0 : file.generation());
    out().putLong(nameSeconds).putLong(attributesSeconds).putLong(0);
    if (file == null) {
      zeros(ATTRIBUTES_BYTES);
    } else {
      kernelIds.add(file.kernelId());
      putAttributes(file);
    }
  }

  /** A {@code fuse_attr_out}. */
  void attributes(Attributes file) {
    out().putLong(secondsValid(file.cacheable())).putLong(0);
    putAttributes(file);
  }

  void zeros(int count) {
    for (int i = 0; i < count; i++) {
      out().put((byte) 0);
    }
  }

  /** Fills in the header. With an error, the body is dropped. */
  NativeBuffer finish(long unique, int errno) {
    if (errno != 0) {
      begin();
    }
    out().putInt(0, out().position()).putInt(4, -errno).putLong(8, unique);
    return buffer;
  }

  @Override
  public void close() {
    buffer.close();
  }

  private static long secondsValid(boolean cacheable) {
    return cacheable ? VALID_SECONDS : 0;
  }

  private void putAttributes(Attributes file) {
    ByteBuffer out = out().putLong(file.inode()).putLong(file.size()).putLong(file.blocks());
    Instant atime = file.atime();
    Instant mtime = file.mtime();
    Instant ctime = file.ctime();
    out.putLong(atime.getEpochSecond())
        .putLong(mtime.getEpochSecond())
        .putLong(ctime.getEpochSecond());
    out.putInt(atime.getNano()).putInt(mtime.getNano()).putInt(ctime.getNano());
    out.putInt(file.mode()).putInt(file.links()).putInt(file.uid()).putInt(file.gid());
    out.putInt(file.device()).putInt(PREFERRED_IO_BYTES).putInt(0);
  }
}
