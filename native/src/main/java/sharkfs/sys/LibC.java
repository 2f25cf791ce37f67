package sharkfs.sys;

import java.nio.ByteBuffer;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Pointer;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import jnr.ffi.annotations.Variadic;
import org.jspecify.annotations.Nullable;

/** The C library, as of glibc 2.28. Public only because jnr-ffi must implement it. */
public interface LibC {
  LibC C = LibraryLoader.create(LibC.class).failImmediately().load("libc.so.6");

  @Variadic(fixedCount = 2)
  int open(@In byte[] path, int flags, int mode);

  int close(int fd);

  int dup2(int from, int to);

  long read(int fd, long address, long count);

  long read(int fd, @Out byte[] bytes, long count);

  long write(int fd, long address, long count);

  long write(int fd, @In byte[] bytes, long count);

  int poll(long descriptors, long count, int timeout);

  int mount(@In byte[] source, @In byte[] target, @In byte[] type, long flags, @In byte[] data);

  int umount2(@In byte[] target, int flags);

  int socketpair(int domain, int type, int protocol, @Out int[] fds);

  long recvmsg(int fd, Pointer message, int flags);

  int pipe2(@Out int[] fds, int flags);

  int posix_spawn_file_actions_init(Pointer actions);

  int posix_spawn_file_actions_adddup2(Pointer actions, int from, int to);

  int posix_spawn_file_actions_destroy(Pointer actions);

  int posix_spawnp(
      @Out int[] pid,
      @In byte[] file,
      Pointer actions,
      long attributes,
      Pointer argv,
      Pointer envp);

  int waitpid(int pid, @Out int[] status, int options);

  long pread(int fd, @Out ByteBuffer into, long count, long offset);

  long lseek(int fd, long offset, int whence);

  /** The system call {@code getdents64}, which glibc has by that name only since 2.30. */
  long getdirentries64(int fd, @Out byte[] entries, long size, @Out long[] position);

  int statx(int fd, @In byte[] path, int flags, int mask, @Out byte[] statx);

  long readlink(@In byte[] path, @Out byte[] target, long size);

  long llistxattr(@In byte[] path, @Out byte[] names, long size);

  long lgetxattr(@In byte[] path, @In byte[] name, @Out byte[] value, long size);

  /** The array, always null, keeps jnr-ffi off a fast path that garbles a sixth argument. */
  long mmap(
      @In byte @Nullable [] address, long length, int protection, int flags, int fd, long offset);

  int munmap(long address, long length);

  int setsid();

  int geteuid();

  int getegid();

  int getpagesize();

  String strerror(int errno);
}
