package sharkfs.backends.transfer;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Opens encrypted bytes from a backend, or throws if they are not what was stored. */
public interface SealedCheck {
  /** The range starts at index 0. The buffer is reused once this returns. */
  void accept(ByteBuffer range) throws IOException;
}
