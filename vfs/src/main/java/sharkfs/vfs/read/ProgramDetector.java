package sharkfs.vfs.read;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.kernel.InodeFlags;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.spool.Draft;

/** Tells libraries and archives of code from data by their first bytes, and flags them. */
public final class ProgramDetector {
  private static final int MAGIC_BYTES = 4;
  private static final int ELF = 0x7f454c46;
  private static final int ZIP = 0x504b0304;

  private final DraftReader reader;
  private final InodeFlags flags;

  public ProgramDetector(DraftReader reader, InodeFlags flags) {
    this.reader = reader;
    this.flags = flags;
  }

  /** Looks at the committed content, once. While its start cannot be read, it counts as one. */
  public void classify(Inode file) {
    if (noteExecutable(file)
        || flags.has(file.number, Flag.CLASSIFIED)
        || file.content.length() < MAGIC_BYTES) {
      return;
    }
    try {
      ByteBuffer start = ByteBuffer.allocate(MAGIC_BYTES);
      reader.read(Draft.of(file.content, file.version), 0, start);
      classify(file.number, start.getInt(0));
    } catch (IOException e) {
      flags.set(file.number, Flag.PROGRAM);
    }
  }

  /** The commit that rewrites a program may also clear its execute bits. */
  @CanIgnoreReturnValue
  public boolean noteExecutable(Inode file) {
    boolean executable = (file.mode & Mode.ANY_EXECUTE) != 0;
    if (executable) {
      flags.set(file.number, Flag.PROGRAM);
    }
    return executable;
  }

  /** For a change whose bytes are not at hand. */
  public void noteChange(long inode, long offset) {
    if (offset < MAGIC_BYTES) {
      flags.take(inode, Flag.CLASSIFIED);
    }
  }

  /** For bytes that are being read or written anyway, from the buffer's position on. */
  public void observe(long inode, long offset, ByteBuffer bytes) {
    if (offset == 0 && bytes.remaining() >= MAGIC_BYTES) {
      classify(inode, bytes.duplicate().order(ByteOrder.BIG_ENDIAN).getInt(bytes.position()));
    } else {
      noteChange(inode, offset);
    }
  }

  private void classify(long inode, int magic) {
    if (magic == ELF || magic == ZIP) {
      flags.set(inode, Flag.PROGRAM);
    } else {
      flags.take(inode, Flag.PROGRAM);
    }
    flags.set(inode, Flag.CLASSIFIED);
  }
}
