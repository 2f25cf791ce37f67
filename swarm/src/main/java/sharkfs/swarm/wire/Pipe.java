package sharkfs.swarm.wire;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A connection's bytes, both ways. No method blocks, or calls the end before it returns. */
interface Pipe {
  /** What uses a pipe. It is called on the loop. */
  interface End {
    /** The connection has been made. */
    void opened();

    /** How many bytes it needs next. With 0, nothing is read until {@link Pipe#resume}. */
    int bytesWanted();

    /** Takes bytes, for as long as {@link #bytesWanted} is not 0. Throwing closes the pipe. */
    void read(ByteBuffer bytes) throws IOException;

    /** The rest of the last write has been sent. */
    void drained();

    /** The last call, whoever closed the pipe. */
    void closed(@Nullable IOException cause);
  }

  void start(End end);

  /**
   * Returns whether all has been sent. If not, nothing more may be written until {@link
   * End#drained}. The buffer is not kept. For any one thread at a time.
   */
  boolean write(ByteBuffer bytes);

  void resume();

  void close();
}
