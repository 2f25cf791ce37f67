package sharkfs.e2e.posix;

import jnr.ffi.LibraryLoader;
import jnr.ffi.Pointer;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import jnr.ffi.annotations.Variadic;

/** The C library, for what Java's own file API hides. */
public interface Syscalls {
  Syscalls C = LibraryLoader.create(Syscalls.class).load("libc.so.6");

  @Variadic(fixedCount = 3)
  int openat(int fd, @In byte[] path, int flags, int mode);

  int close(int fd);

  int dup(int fd);

  long read(int fd, @Out byte[] bytes, long count);

  long write(int fd, @In byte[] bytes, long count);

  long copy_file_range(int from, long[] fromOffset, int to, long[] toOffset, long count, int flags);

  long pread(int fd, @Out byte[] bytes, long count, long offset);

  long pwrite(int fd, @In byte[] bytes, long count, long offset);

  long lseek(int fd, long offset, int whence);

  int fsync(int fd);

  int ftruncate(int fd, long size);

  int truncate(@In byte[] path, long size);

  int fallocate(int fd, int mode, long offset, long length);

  int statx(int fd, @In byte[] path, int flags, int mask, @Out byte[] statx);

  int mkdirat(int fd, @In byte[] path, int mode);

  int mknodat(int fd, @In byte[] path, int mode, long device);

  int symlinkat(@In byte[] target, int fd, @In byte[] path);

  long readlinkat(int fd, @In byte[] path, @Out byte[] target, long size);

  int linkat(int fromFd, @In byte[] existing, int toFd, @In byte[] path, int flags);

  int unlinkat(int fd, @In byte[] path, int flags);

  int renameat2(int fromFd, @In byte[] from, int toFd, @In byte[] to, int flags);

  int fchmodat(int fd, @In byte[] path, int mode, int flags);

  int fchmod(int fd, int mode);

  int fchownat(int fd, @In byte[] path, int uid, int gid, int flags);

  int fchown(int fd, int uid, int gid);

  int futimens(int fd, @In long[] times);

  int utimensat(int fd, @In byte[] path, @In long[] times, int flags);

  long getdents64(int fd, @Out byte[] entries, long size);

  int lsetxattr(@In byte[] path, @In byte[] name, @In byte[] value, long size, int flags);

  long lgetxattr(@In byte[] path, @In byte[] name, @Out byte[] value, long size);

  long llistxattr(@In byte[] path, @Out byte[] names, long size);

  int lremovexattr(@In byte[] path, @In byte[] name);

  int fsetxattr(int fd, @In byte[] name, @In byte[] value, long size, int flags);

  long fgetxattr(int fd, @In byte[] name, @Out byte[] value, long size);

  int flock(int fd, int operation);

  @Variadic(fixedCount = 2)
  int fcntl(int fd, int command, byte[] argument);

  /** The array, always null, keeps jnr-ffi off a fast path that garbles a sixth argument. */
  long mmap(@In byte[] address, long length, int protection, int flags, int fd, long offset);

  int msync(Pointer address, long length, int flags);

  int munmap(Pointer address, long length);

  int setfsuid(int uid);

  int setfsgid(int gid);

  String strerrorname_np(int errno);
}
