package sharkfs.mount.jnr;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import jnr.ffi.Pointer;
import jnr.ffi.Struct;
import org.jspecify.annotations.Nullable;
import ru.serce.jnrfuse.FuseFillDir;
import ru.serce.jnrfuse.FuseStubFS;
import ru.serce.jnrfuse.struct.FileStat;
import ru.serce.jnrfuse.struct.FuseFileInfo;
import ru.serce.jnrfuse.struct.Statvfs;
import ru.serce.jnrfuse.struct.Timespec;
import sharkfs.mount.support.ErrorLog;
import sharkfs.mount.support.RequestStats;
import sharkfs.mount.support.SyscallArguments;
import sharkfs.sys.LocalFiles;
import sharkfs.sys.OtherProcess;
import sharkfs.vfs.api.Appender;
import sharkfs.vfs.api.AttributeChange;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.ops.FileIo;
import sharkfs.vfs.ops.OpenFiles;
import sharkfs.vfs.ops.RetryingCall;
import sharkfs.vfs.ops.Vfs;

/** libfuse's callbacks. */
final class PathOperations extends FuseStubFS {
  /** Where {@code struct fuse_operations} has its flags, which jnr-fuse treats as padding. */
  private static final long FLAGS_OFFSET = 38L * Long.BYTES;

  /** Likewise in {@code struct fuse_file_info}. */
  private static final long FILE_FLAGS_OFFSET = 20;

  /** Where that structure says whether a write comes from mapped pages. */
  private static final long WRITEPAGE_OFFSET = 16;

  /** The kernel's default, which libfuse 2 cannot raise. */
  private static final int PAGES_PER_REQUEST = 32;

  private static final int DIRECT_IO = 1;
  private static final int UTIME_OMIT_OK = 1 << 2;
  private static final long UTIME_NOW = (1 << 30) - 1;
  private static final long UTIME_OMIT = (1 << 30) - 2;
  private static final int BLOCK_BYTES = 4096;

  private interface Query {
    int run(PathResolver paths) throws IOException;
  }

  private interface Action {
    void run(PathResolver paths) throws IOException;
  }

  private final Vfs vfs;
  private final FileIo files;
  private final RequestStats requestStats;
  private final Runnable onReady;

  /** The kernel ids of open files, by handle. */
  private final Map<Long, Long> kernelIds = new ConcurrentHashMap<>();

  private final ErrorLog errorLog = new ErrorLog();

  PathOperations(Vfs vfs, RequestStats requestStats, Runnable onReady) {
    this.requestStats = requestStats;
    this.vfs = vfs;
    this.files = vfs.files();
    this.onReady = onReady;
    // Without it libfuse silently drops a change to only one of the two times.
    Struct.getMemory(fuseOperations).putInt(FLAGS_OFFSET, UTIME_OMIT_OK);
  }

  @Override
  public @Nullable Pointer init(Pointer connection) {
    onReady.run();
    return null;
  }

  /** Does nothing. jnr-fuse calls it at exit, when the path may be another mount's. */
  @Override
  public void umount() {}

  @Override
  public int getattr(String path, FileStat stat) {
    return act("getattr", paths -> fill(stat, paths.attributes(path)));
  }

  @Override
  public int fgetattr(String path, FileStat stat, FuseFileInfo file) {
    return act("getattr", paths -> fill(stat, files.attributes(kernelIdOf(file))));
  }

  @Override
  public int readlink(String path, Pointer buffer, long size) {
    return act(
        "readlink",
        paths -> {
          byte[] target = vfs.readlink(paths.kernelId(path));
          int length = (int) Math.min(target.length, size - 1);
          buffer.put(0, target, 0, length);
          buffer.putByte(length, (byte) 0);
        });
  }

  @Override
  public int mknod(String path, long mode, long device) {
    return act("mknod", paths -> make(paths, path, (int) mode, (int) device, ""));
  }

  @Override
  public int mkdir(String path, long mode) {
    return act(
        "mkdir",
        paths -> make(paths, path, Mode.DIRECTORY | ((int) mode & Mode.PERMISSIONS), 0, ""));
  }

  @Override
  public int symlink(String target, String path) {
    return act("symlink", paths -> make(paths, path, Mode.SYMLINK | 0777, 0, target));
  }

  @Override
  public int create(String path, long mode, FuseFileInfo file) {
    return act(
        "create",
        paths -> {
          PathResolver.ParentAndName entry = paths.resolveParent(path);
          NewFile wanted = newFile(Mode.REGULAR | ((int) mode & Mode.PERMISSIONS), 0, "");
          OpenFiles.Created created =
              vfs.opens().create(entry.parent(), entry.name(), wanted, file.flags.get());
          registerOpenFile(file, created.attributes().kernelId(), created.opened());
        });
  }

  @Override
  public int link(String existing, String path) {
    return act(
        "link",
        paths -> {
          PathResolver.ParentAndName entry = paths.resolveParent(path);
          paths.hold(vfs.link(paths.kernelId(existing), entry.parent(), entry.name()));
        });
  }

  @Override
  public int unlink(String path) {
    return act(
        "unlink",
        paths -> {
          PathResolver.ParentAndName entry = paths.resolveParent(path);
          vfs.unlink(entry.parent(), entry.name());
        });
  }

  @Override
  public int rmdir(String path) {
    return act(
        "rmdir",
        paths -> {
          PathResolver.ParentAndName entry = paths.resolveParent(path);
          vfs.rmdir(entry.parent(), entry.name());
        });
  }

  @Override
  public int rename(String fromPath, String toPath) {
    return act(
        "rename",
        paths -> {
          PathResolver.ParentAndName from = paths.resolveParent(fromPath);
          PathResolver.ParentAndName to = paths.resolveParent(toPath);
          vfs.rename(from.parent(), from.name(), to.parent(), to.name(), RenameMode.REPLACE);
        });
  }

  @Override
  public int chmod(String path, long mode) {
    return set(
        path,
        new AttributeChange((int) mode & Mode.PERMISSIONS, null, null, null, null, null, false));
  }

  @Override
  public int chown(String path, long uid, long gid) {
    return set(path, new AttributeChange(null, id(uid), id(gid), null, null, null, false));
  }

  @Override
  public int truncate(String path, long size) {
    return set(path, new AttributeChange(null, null, null, null, null, size, false));
  }

  @Override
  public int utimens(String path, Timespec[] times) {
    return set(
        path, new AttributeChange(null, null, null, time(times[0]), time(times[1]), null, false));
  }

  @Override
  public int open(String path, FuseFileInfo file) {
    return act(
        "open",
        paths -> {
          OpenFiles.Opened opened = vfs.opens().open(paths.kernelId(path), file.flags.get());
          registerOpenFile(file, paths.keepLast(), opened);
        });
  }

  @Override
  public int release(String path, FuseFileInfo file) {
    long kernelId = requireNonNull(kernelIds.remove(file.fh.get()));
    int result = act("release", paths -> vfs.opens().release(kernelId, file.fh.get()));
    vfs.forget(kernelId, 1);
    return result;
  }

  @Override
  public int read(String path, Pointer buffer, long size, long offset, FuseFileInfo file) {
    return query(
        "read",
        paths -> {
          ByteBuffer data = ByteBuffer.allocate((int) size);
          files.read(kernelIdOf(file), offset, data);
          buffer.put(0, data.array(), 0, data.position());
          return data.position();
        });
  }

  @Override
  public int write(String path, Pointer buffer, long size, long offset, FuseFileInfo file) {
    return query(
        "write",
        paths -> {
          ByteBuffer data = ByteBuffer.wrap(copy(buffer, size));
          boolean fromPages = Struct.getMemory(file).getInt(WRITEPAGE_OFFSET) != 0;
          if (!fromPages
              && (file.flags.get() & OpenFiles.O_APPEND) != 0
              && vfs.settings().tracksOpenFiles()) {
            Appender appender =
                new Appender(
                    getContext().pid.intValue(), OtherProcess::finishedWrites, PAGES_PER_REQUEST);
            files.append(kernelIdOf(file), file.fh.get(), offset, data, false, appender);
          } else {
            files.write(kernelIdOf(file), file.fh.get(), offset, data, false);
          }
          return (int) size;
        });
  }

  @Override
  public int fallocate(String path, int mode, long offset, long length, FuseFileInfo file) {
    return act(
        "fallocate",
        paths ->
            files.allocate(
                kernelIdOf(file),
                file.fh.get(),
                offset,
                length,
                SyscallArguments.allocation(mode)));
  }

  @Override
  public int fsyncdir(String path, FuseFileInfo file) {
    return act("fsyncdir", paths -> vfs.commitNames());
  }

  @Override
  public int fsync(String path, int dataOnly, FuseFileInfo file) {
    return act("fsync", paths -> files.fsync(kernelIdOf(file), file.fh.get()));
  }

  @Override
  public int readdir(
      String path, Pointer buffer, FuseFillDir filler, long after, FuseFileInfo file) {
    FileStat stat = new FileStat(buffer.getRuntime());
    // A retry after an outage must not list entries again.
    AtomicLong listed = new AtomicLong(after);
    return act(
        "readdir",
        paths ->
            vfs.readdir(
                paths.kernelId(path),
                listed.get(),
                entry -> {
                  stat.st_ino.set(entry.inode());
                  stat.st_mode.set(entry.type());
                  byte[] name = entry.name().bytes();
                  ByteBuffer terminated = ByteBuffer.wrap(Arrays.copyOf(name, name.length + 1));
                  if (filler.apply(buffer, terminated, Struct.getMemory(stat), entry.cookie())
                      != 0) {
                    return false;
                  }
                  listed.set(entry.cookie());
                  return true;
                }));
  }

  @Override
  public int statfs(String path, Statvfs out) {
    return act(
        "statfs",
        paths -> {
          Vfs.Usage usage = vfs.statfs();
          out.f_bsize.set(BLOCK_BYTES);
          out.f_frsize.set(BLOCK_BYTES);
          out.f_blocks.set(usage.totalBytes() / BLOCK_BYTES);
          out.f_bfree.set(usage.freeBytes() / BLOCK_BYTES);
          out.f_bavail.set(usage.freeBytes() / BLOCK_BYTES);
          out.f_files.set(usage.totalInodes());
          out.f_ffree.set(usage.freeInodes());
          out.f_namemax.set(Name.MAX_BYTES);
        });
  }

  @Override
  public int setxattr(String path, String name, Pointer value, long size, int flags) {
    return act(
        "setxattr",
        paths ->
            vfs.xattrs()
                .set(paths.kernelId(path), PathResolver.bytes(name), copy(value, size), flags));
  }

  @Override
  public int getxattr(String path, String name, Pointer buffer, long capacity) {
    return query(
        "getxattr",
        paths ->
            copyXattrValue(
                vfs.xattrs().get(paths.kernelId(path), PathResolver.bytes(name)),
                buffer,
                capacity));
  }

  @Override
  public int listxattr(String path, Pointer buffer, long capacity) {
    return query(
        "listxattr",
        paths ->
            copyXattrValue(
                vfs.xattrs().list(paths.kernelId(path), getContext().uid.get() == 0),
                buffer,
                capacity));
  }

  @Override
  public int removexattr(String path, String name) {
    return act(
        "removexattr",
        paths -> vfs.xattrs().remove(paths.kernelId(path), PathResolver.bytes(name)));
  }

  private void make(PathResolver paths, String path, int mode, int device, String target)
      throws IOException {
    PathResolver.ParentAndName entry = paths.resolveParent(path);
    paths.hold(vfs.create(entry.parent(), entry.name(), newFile(mode, device, target)));
  }

  private NewFile newFile(int mode, int device, String target) {
    return new NewFile(
        mode,
        getContext().uid.intValue(),
        getContext().gid.intValue(),
        device,
        PathResolver.bytes(target));
  }

  private void registerOpenFile(FuseFileInfo file, long kernelId, OpenFiles.Opened opened) {
    kernelIds.put(opened.handle(), kernelId);
    file.fh.set(opened.handle());
    if (opened.direct()) {
      Struct.getMemory(file).putInt(FILE_FLAGS_OFFSET, DIRECT_IO);
    }
  }

  private long kernelIdOf(FuseFileInfo file) {
    return requireNonNull(kernelIds.get(file.fh.get()));
  }

  private int set(String path, AttributeChange change) {
    return act("setattr", paths -> files.setAttributes(paths.kernelId(path), 0, change));
  }

  private int act(String operation, Action action) {
    return query(
        operation,
        paths -> {
          action.run(paths);
          return 0;
        });
  }

  private int query(String operation, Query query) {
    int pid = getContext().pid.intValue();
    CallerSignals signals = new CallerSignals(pid);
    RetryingCall retrying =
        operation.equals("read")
            ? RetryingCall.toRead(vfs, pid, signals)
            : RetryingCall.on(vfs, signals);
    try (RequestStats.Call call = requestStats.begin(operation, pid)) {
      return retrying.run(
          () -> {
            try (PathResolver paths = new PathResolver(vfs)) {
              return query.run(paths);
            }
          });
    } catch (IOException | RuntimeException e) {
      return -errorLog.errnoFor(e);
    }
  }

  private static void fill(FileStat stat, Attributes file) {
    stat.st_ino.set(file.inode());
    stat.st_mode.set(file.mode());
    stat.st_nlink.set(file.links());
    stat.st_uid.set(file.uid());
    stat.st_gid.set(file.gid());
    stat.st_rdev.set(Integer.toUnsignedLong(file.device()));
    stat.st_size.set(file.size());
    stat.st_blocks.set(file.blocks());
    fill(stat.st_atim, file.atime());
    fill(stat.st_mtim, file.mtime());
    fill(stat.st_ctim, file.ctime());
  }

  private static void fill(Timespec out, Instant time) {
    out.tv_sec.set(time.getEpochSecond());
    out.tv_nsec.set(time.getNano());
  }

  private static @Nullable Instant time(Timespec time) {
    long nanos = time.tv_nsec.longValue();
    if (nanos == UTIME_OMIT) {
      return null;
    }
    return nanos == UTIME_NOW ? Instant.now() : LocalFiles.time(time.tv_sec.longValue(), nanos);
  }

  private static @Nullable Integer id(long id) {
    return (int) id == -1 ? null : (int) id;
  }

  private static byte[] copy(Pointer from, long size) {
    byte[] bytes = new byte[(int) size];
    if (size > 0) {
      from.get(0, bytes, 0, bytes.length);
    }
    return bytes;
  }

  private static int copyXattrValue(byte[] value, Pointer buffer, long capacity)
      throws FsException {
    if (capacity > 0 && value.length > capacity) {
      throw Errno.ERANGE.exception();
    } else if (capacity > 0) {
      buffer.put(0, value, 0, value.length);
    }
    return value.length;
  }
}
