package sharkfs.sys;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import jnr.ffi.Pointer;

/** Memory that both Java and the kernel can use without a copy. */
public final class NativeBuffer {
  private final ByteBuffer bytes;
  private final long address;

  public NativeBuffer(int capacity) {
    bytes = ByteBuffer.allocateDirect(capacity).order(ByteOrder.nativeOrder());
    address = Pointer.wrap(Calls.RUNTIME, bytes).address();
  }

  public ByteBuffer bytes() {
    return bytes;
  }

  long address() {
    return address;
  }
}
