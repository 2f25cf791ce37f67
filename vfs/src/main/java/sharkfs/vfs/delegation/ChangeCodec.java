package sharkfs.vfs.delegation;

import java.util.List;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.spool.AttributePatch;

/** The bytes of a {@link Change} in the spool. */
public final class ChangeCodec {
  private static final int CREATE = 1;
  private static final int LINK = 2;
  private static final int REMOVE = 3;
  private static final int RENAME = 4;
  private static final int SET_ATTRIBUTES = 5;
  private static final int SET_XATTR = 6;
  private static final List<RenameMode> MODES =
      List.of(RenameMode.REPLACE, RenameMode.NO_REPLACE, RenameMode.EXCHANGE);

  private ChangeCodec() {}

  public static byte[] encode(Change change) {
    Encoder out = new Encoder();
    if (change instanceof Change.Create create) {
      NewFile file = create.file();
      out.u8(CREATE).varint(create.parent()).bytes(create.name().bytes()).varint(create.number());
      for (int field : new int[] {file.mode(), file.uid(), file.gid(), file.device()}) {
        out.varint(Integer.toUnsignedLong(field));
      }
      out.bytes(file.target()).u64(create.version());
    } else if (change instanceof Change.Link link) {
      out.u8(LINK).varint(link.inode()).varint(link.parent()).bytes(link.name().bytes());
    } else if (change instanceof Change.Remove remove) {
      encode(remove.entry(), out.u8(REMOVE)).u8(remove.directory() ? 1 : 0);
    } else if (change instanceof Change.Rename rename) {
      encode(rename.to(), encode(rename.from(), out.u8(RENAME))).u8(MODES.indexOf(rename.mode()));
    } else if (change instanceof Change.SetAttributes set) {
      set.patch().encode(out.u8(SET_ATTRIBUTES).varint(set.inode()).u64(set.version()));
    } else {
      Change.SetXattr set = (Change.SetXattr) change;
      byte[] value = set.value();
      out.u8(SET_XATTR).varint(set.inode()).bytes(set.name()).u8(value == null ? 0 : 1);
      if (value != null) {
        out.bytes(value);
      }
    }
    return out.toBytes();
  }

  public static Change decode(byte[] bytes) throws FormatException {
    Decoder in = new Decoder("a deferred change", bytes);
    return switch (in.formatUpTo(SET_XATTR)) {
      case CREATE ->
          new Change.Create(
              in.varint(),
              name(in),
              in.varint(),
              new NewFile(in.unsigned(), in.unsigned(), in.unsigned(), in.unsigned(), in.bytes()),
              in.u64());
      case LINK -> new Change.Link(in.varint(), in.varint(), name(in));
      case REMOVE -> new Change.Remove(entry(in), in.u8() != 0);
      case RENAME ->
          new Change.Rename(entry(in), entry(in), MODES.get(in.varint(MODES.size() - 1)));
      case SET_ATTRIBUTES ->
          new Change.SetAttributes(in.varint(), in.u64(), AttributePatch.decode(in));
      default -> new Change.SetXattr(in.varint(), in.bytes(), in.u8() == 0 ? null : in.bytes());
    };
  }

  private static Encoder encode(Change.Entry entry, Encoder out) {
    return out.varint(entry.parent())
        .bytes(entry.name().bytes())
        .varint(entry.inode())
        .u64(entry.version());
  }

  private static Change.Entry entry(Decoder in) throws FormatException {
    return new Change.Entry(in.varint(), name(in), in.varint(), in.u64());
  }

  private static Name name(Decoder in) throws FormatException {
    try {
      return Name.of(in.bytes());
    } catch (FsException e) {
      throw in.damaged("no file can have its name");
    }
  }
}
