package sharkfs.mount.kernel;

import java.io.IOException;
import java.nio.ByteBuffer;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.ops.OpenFiles;
import sharkfs.vfs.ops.Vfs;

/** Serves the requests about directories and the names in them. */
final class NameRequests {
  private static final int DIRENT_BYTES = 24;
  private static final int RENAME_NOREPLACE = 1;
  private static final int RENAME_EXCHANGE = 2;

  private final Vfs vfs;

  private final AutomountLinks automountLinks;

  NameRequests(Vfs vfs, AutomountLinks automountLinks) {
    this.vfs = vfs;
    this.automountLinks = automountLinks;
  }

  void lookup(Request request, Reply reply) throws IOException {
    Name name = request.name();
    Attributes found = vfs.lookup(request.kernelId(), name);
    if (found != null) {
      reply.entry(found);
    } else if (request.kernelId() != Vfs.ROOT || !automountLinks.lookup(name, reply)) {
      reply.noEntry(vfs.mayCacheMissing(request.kernelId(), name));
    }
  }

  Attributes link(Request request) throws IOException {
    long kernelId = request.u64();
    if (AutomountLinks.owns(kernelId)) {
      throw Errno.EPERM.exception();
    }
    return vfs.link(kernelId, request.kernelId(), request.name());
  }

  void batchForget(Request request) {
    int count = request.u32();
    request.skip(4);
    for (int i = 0; i < count; i++) {
      long kernelId = request.u64();
      long references = request.u64();
      if (AutomountLinks.owns(kernelId)) {
        automountLinks.forget(kernelId);
      } else {
        vfs.forget(kernelId, references);
      }
    }
  }

  Attributes symlink(Request request) throws IOException {
    Name name = request.name();
    NewFile link =
        new NewFile(Mode.SYMLINK | 0777, request.uid(), request.gid(), 0, request.string());
    return vfs.create(request.kernelId(), name, link);
  }

  Attributes mknod(Request request) throws IOException {
    NewFile file =
        new NewFile(request.u32(), request.uid(), request.gid(), request.u32(), new byte[0]);
    request.skip(8);
    return vfs.create(request.kernelId(), request.name(), file);
  }

  Attributes mkdir(Request request) throws IOException {
    int mode = Mode.DIRECTORY | (request.u32() & Mode.PERMISSIONS);
    request.skip(4);
    return vfs.create(
        request.kernelId(), request.name(), new NewFile(mode, request.uid(), request.gid()));
  }

  OpenFiles.Created create(Request request) throws IOException {
    int flags = request.u32();
    int mode = Mode.REGULAR | (request.u32() & Mode.PERMISSIONS);
    request.skip(8);
    return vfs.opens()
        .create(
            request.kernelId(),
            request.name(),
            new NewFile(mode, request.uid(), request.gid()),
            flags);
  }

  void rename(Request request) throws IOException {
    long toParent = request.u64();
    int flags = 0;
    if (request.opcode() == Opcode.RENAME2) {
      flags = request.u32();
      request.skip(4);
    }
    RenameMode mode =
        switch (flags) {
          case 0 -> RenameMode.REPLACE;
          case RENAME_NOREPLACE -> RenameMode.NO_REPLACE;
          case RENAME_EXCHANGE -> RenameMode.EXCHANGE;
          default -> throw Errno.EINVAL.exception();
        };
    vfs.rename(request.kernelId(), request.name(), toParent, request.name(), mode);
  }

  void readdir(Request request, Reply reply) throws IOException {
    request.skip(8);
    long after = request.u64();
    ByteBuffer out = reply.limitTo(request.u32());
    boolean plus = request.opcode() == Opcode.READDIRPLUS;
    try {
      vfs.readdir(request.kernelId(), after, entry -> put(request.kernelId(), entry, plus, reply));
    } catch (IOException e) {
      // What is in the reply holds references, so it must go out. The next request will fail.
      if (out.position() == Reply.HEADER_BYTES) {
        throw e;
      }
    }
  }

  private boolean put(long directory, DirectoryEntry entry, boolean plus, Reply reply)
      throws IOException {
    byte[] name = entry.name().bytes();
    int padding = -name.length & 7;
    if (reply.out().remaining()
        < (plus ? Reply.ENTRY_BYTES : 0) + DIRENT_BYTES + name.length + padding) {
      return false;
    }
    if (plus) {
      Attributes file = vfs.describe(directory, entry);
      if (file == null) {
        reply.noEntry(false);
      } else {
        reply.entry(file);
      }
    }
    reply.out().putLong(entry.inode()).putLong(entry.cookie()).putInt(name.length);
    reply.out().putInt(entry.type() >> 12).put(name);
    reply.zeros(padding);
    return true;
  }
}
