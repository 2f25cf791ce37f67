package sharkfs.mount.kernel;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import sharkfs.sys.NativeBuffer;
import sharkfs.vfs.Attributes;

/** Builds replies in a buffer that one thread reuses. */
final class Reply {
  static final int HEADER_BYTES = 16;
  static final int ENTRY_BYTES = 128;

  private static final int ATTRIBUTES_BYTES = 88;
  private static final long VALID_SECONDS = TimeUnit.DAYS.toSeconds(365);
  private static final int PREFERRED_IO_BYTES = 128 << 10;

  private NativeBuffer buffer;

  /** There is room for any reply but data, for which {@link #limitTo} makes it. */
  Reply() {
    buffer = new NativeBuffer(8 << 10);
  }

  void begin() {
    out().clear().position(HEADER_BYTES);
  }

  ByteBuffer out() {
    return buffer.bytes();
  }

  /** Limits an empty reply to {@code size} bytes, and makes room for that many. */
  ByteBuffer limitTo(int size) {
    if (HEADER_BYTES + size > out().capacity()) {
      buffer =
          new NativeBuffer(
              HEADER_BYTES
                  + Math.max(
                      size,
                      size > PREFERRED_IO_BYTES ? Handshake.MAX_TRANSFER : PREFERRED_IO_BYTES));
      begin();
    }
    return out().limit(HEADER_BYTES + size);
  }

  void entry(Attributes file) {
    entry(file, secondsValid(file.cacheable()));
  }

  void noEntry(boolean cacheable) {
    entry(null, secondsValid(cacheable));
  }

  /** A {@code fuse_entry_out} for a file, or for the lack of one. */
  void entry(@Nullable Attributes file, long seconds) {
    out().putLong(file == null ? 0 : file.node()).putLong(file == null ? 0 : file.generation());
    out().putLong(seconds).putLong(seconds).putLong(0);
    if (file == null) {
      zeros(ATTRIBUTES_BYTES);
    } else {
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

  private static long secondsValid(boolean cacheable) {
    return cacheable ? VALID_SECONDS : 0;
  }

  private void putAttributes(Attributes file) {
    ByteBuffer out = out().putLong(file.inode()).putLong(file.size()).putLong(file.blocks());
    List<Instant> times = List.of(file.atime(), file.mtime(), file.ctime());
    times.forEach(time -> out.putLong(time.getEpochSecond()));
    times.stream().mapToInt(Instant::getNano).forEach(out::putInt);
    out.putInt(file.mode()).putInt(file.links()).putInt(file.uid()).putInt(file.gid());
    out.putInt(file.device()).putInt(PREFERRED_IO_BYTES).putInt(0);
  }
}
