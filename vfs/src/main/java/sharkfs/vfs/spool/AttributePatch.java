package sharkfs.vfs.spool;

import java.time.Instant;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/** New values for some of a file's attributes; null leaves one as it is. */
public record AttributePatch(
    @Nullable Integer permissions,
    @Nullable Integer uid,
    @Nullable Integer gid,
    @Nullable Instant atime,
    @Nullable Instant mtime,
    @Nullable Instant ctime) {
  public static final AttributePatch NONE = new AttributePatch(null, null, null, null, null, null);

  /** What a change to the content does. */
  public static AttributePatch modified(Instant now) {
    return new AttributePatch(null, null, null, null, now, now);
  }

  public static AttributePatch ofPermissions(int permissions) {
    return new AttributePatch(permissions, null, null, null, null, null);
  }

  /** The effect of this patch followed by another. */
  public AttributePatch then(AttributePatch later) {
    return new AttributePatch(
        either(later.permissions, permissions),
        either(later.uid, uid),
        either(later.gid, gid),
        either(later.atime, atime),
        either(later.mtime, mtime),
        either(later.ctime, ctime));
  }

  /** What is left to do when another patch has been applied. */
  AttributePatch without(AttributePatch done) {
    return new AttributePatch(
        unless(permissions, done.permissions),
        unless(uid, done.uid),
        unless(gid, done.gid),
        unless(atime, done.atime),
        unless(mtime, done.mtime),
        unless(ctime, done.ctime));
  }

  public void encode(Encoder out) {
    for (Integer number : Arrays.asList(permissions, uid, gid)) {
      out.u8(number == null ? 0 : 1);
      if (number != null) {
        out.varint(Integer.toUnsignedLong(number));
      }
    }
    for (Instant time : Arrays.asList(atime, mtime, ctime)) {
      out.u8(time == null ? 0 : 1);
      if (time != null) {
        out.time(time);
      }
    }
  }

  public static AttributePatch decode(Decoder in) throws FormatException {
    return new AttributePatch(number(in), number(in), number(in), time(in), time(in), time(in));
  }

  private static @Nullable Integer number(Decoder in) throws FormatException {
    return in.u8() == 0 ? null : in.unsigned();
  }

  private static @Nullable Instant time(Decoder in) throws FormatException {
    return in.u8() == 0 ? null : in.time();
  }

  private static <T> @Nullable T either(@Nullable T preferred, @Nullable T otherwise) {
    return preferred != null ? preferred : otherwise;
  }

  private static <T> @Nullable T unless(@Nullable T value, @Nullable T same) {
    return Objects.equals(value, same) ? null : value;
  }
}
