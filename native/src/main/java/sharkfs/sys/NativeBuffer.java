package sharkfs.sys;

import com.kenai.jffi.MemoryIO;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Memory that both Java and the kernel can use without a copy. It takes room only as far as it is
 * touched, and does not count against the JVM's limit on direct memory. Any use after closing
 * crashes the process.
 */
public final class NativeBuffer implements AutoCloseable {
  private static final int READ_WRITE = 3;
  private static final int PRIVATE_ANONYMOUS = 0x22;

  private final ByteBuffer bytes;
  private final long address;

  public NativeBuffer(int capacity) {
    address = LibC.C.mmap(null, capacity, READ_WRITE, PRIVATE_ANONYMOUS, -1, 0);
    if (address == -1) {
      throw new OutOfMemoryError("cannot map " + capacity + " bytes");
    }
    bytes =
        MemoryIO.getInstance()
            .newDirectByteBuffer(address, capacity)
            .order(ByteOrder.nativeOrder());
  }

  public ByteBuffer bytes() {
    return bytes;
  }

  long address() {
    return address;
  }

  @Override
  public void close() {
    LibC.C.munmap(address, bytes.capacity());
  }
}
