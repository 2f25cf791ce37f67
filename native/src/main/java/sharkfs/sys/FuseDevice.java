package sharkfs.sys;

import static sharkfs.sys.LibC.C;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** The daemon's end of one FUSE mount. Any number of threads may use it at once. */
public abstract class FuseDevice {
  public static final String PATH = "/dev/fuse";

  private static final int O_WRONLY = 1;
  private static final int MNT_FORCE = 1;
  private static final int MNT_DETACH = 2;
  private static final int UMOUNT_NOFOLLOW = 8;
  private static final Map<String, Integer> MOUNT_FLAGS =
      Map.of("ro", 1, "nosuid", 2, "nodev", 4, "noexec", 8, "noatime", 1024);

  /**
   * Mounts directly as root, and through {@code fusermount3} otherwise. The options may include
   * {@code fsname}.
   */
  public static FuseDevice mount(Path target, String type, List<String> options)
      throws IOException {
    if (ThisProcess.uid() != 0) {
      String named = "fsname=" + type + ",subtype=" + type + "," + String.join(",", options);
      return new OpenFuseDevice(Fusermount.mount(target, named));
    }
    int fd =
        NativeCalls.check(
            C.open(NativeCalls.string(PATH), NativeCalls.O_RDWR | NativeCalls.O_CLOEXEC, 0), PATH);
    long flags = 0;
    String source = type;
    StringBuilder data =
        new StringBuilder("fd=" + fd + ",rootmode=40000,user_id=0,group_id=" + ThisProcess.gid());
    for (String option : options) {
      flags |= MOUNT_FLAGS.getOrDefault(option, 0);
      if (option.startsWith("fsname=")) {
        source = option.substring("fsname=".length());
      } else if (!MOUNT_FLAGS.containsKey(option)
          && !option.equals("suid")
          && !option.equals("dev")) {
        data.append(',').append(option);
      }
    }
    byte[] fullType = NativeCalls.string("fuse." + type);
    if (C.mount(
            NativeCalls.string(source),
            NativeCalls.string(target),
            fullType,
            flags,
            NativeCalls.string(data))
        < 0) {
      int errno = NativeCalls.errno();
      C.close(fd);
      throw new SystemCallException("cannot mount on " + target, errno);
    }
    return new OpenFuseDevice(fd);
  }

  /** A lazy unmount succeeds even if the mount is in use. */
  public static void unmount(Path target, boolean lazily) throws IOException {
    if (ThisProcess.uid() == 0) {
      int flags = UMOUNT_NOFOLLOW | (lazily ? MNT_DETACH : 0);
      NativeCalls.check(C.umount2(NativeCalls.string(target), flags), "cannot unmount " + target);
    } else {
      Fusermount.unmount(target, lazily);
    }
  }

  /**
   * Fails every request that is waiting on a mount. It frees a killed daemon that was waiting there
   * itself.
   */
  public static void abort(Path target, int connection) {
    if (ThisProcess.uid() == 0) {
      C.umount2(NativeCalls.string(target), MNT_FORCE | UMOUNT_NOFOLLOW);
      return;
    }
    int fd =
        C.open(
            NativeCalls.string("/sys/fs/fuse/connections/" + connection + "/abort"),
            O_WRONLY | NativeCalls.O_CLOEXEC,
            0);
    if (fd >= 0) {
      C.write(fd, new byte[] {'1'}, 1);
      C.close(fd);
    }
  }

  /** Waits for a request and makes it the buffer's content. Returns false once unmounted. */
  public abstract boolean receive(NativeBuffer buffer) throws SystemCallException;

  /** Whether {@link #receive} would return at once, unless another thread gets there first. */
  public abstract boolean hasRequest();

  /** Sends the buffer up to its position. Returns zero, or the errno with which it was refused. */
  public abstract int send(NativeBuffer buffer);

  /** Like {@link #send(NativeBuffer)}, for the rare message that is not worth a buffer. */
  public abstract int send(byte[] message);
}
