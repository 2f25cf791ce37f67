package sharkfs.sys;

import static sharkfs.sys.LibC.C;

/** A descriptor of {@code /dev/fuse} that belongs to a mount. */
final class OpenFuseDevice extends FuseDevice {
  private static final int POLLIN = 1;

  private final int fd;

  /** A {@code struct pollfd}. Nothing reads what the kernel writes to it. */
  private final NativeBuffer polled = new NativeBuffer(Long.BYTES);

  OpenFuseDevice(int fd) {
    this.fd = fd;
    polled.bytes().putInt(fd).putShort((short) POLLIN);
  }

  @Override
  public boolean hasRequest() {
    return C.poll(polled.address(), 1, 0) != 0;
  }

  @Override
  public boolean receive(NativeBuffer buffer) throws SystemCallException {
    while (true) {
      long count = C.read(fd, buffer.address(), buffer.bytes().capacity());
      if (count >= 0) {
        buffer.bytes().clear().limit((int) count);
        return true;
      }
      int errno = NativeCalls.errno();
      switch (errno) {
        case SystemCallException.ENODEV, SystemCallException.ECONNABORTED -> {
          return false;
        }
        case SystemCallException.EINTR, SystemCallException.EAGAIN, SystemCallException.ENOENT -> {}
        default -> throw new SystemCallException("cannot read " + PATH, errno);
      }
    }
  }

  @Override
  public int send(NativeBuffer buffer) {
    return C.write(fd, buffer.address(), buffer.bytes().position()) < 0 ? NativeCalls.errno() : 0;
  }

  @Override
  public int send(byte[] message) {
    return C.write(fd, message, message.length) < 0 ? NativeCalls.errno() : 0;
  }
}
