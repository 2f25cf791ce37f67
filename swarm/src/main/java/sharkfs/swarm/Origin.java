package sharkfs.swarm;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import sharkfs.chunker.Token;
import sharkfs.swarm.model.Chunk;
import sharkfs.swarm.model.SwarmDemand;

/** The place that has every chunk. {@code C} carries whatever it needs to find one. */
public interface Origin<C extends Chunk> {
  /** Takes chunks that have been checked against their tokens. It may be called on any thread. */
  interface Sink {
    /** The lists and the buffers are reused once this returns. */
    void accept(List<Token> tokens, List<ByteBuffer> chunks);
  }

  /** Returns the bytes of all the chunks, in order, each checked against its token. */
  List<byte[]> fetch(List<C> chunks, SwarmDemand demand) throws IOException;

  /** Hands the chunks over as they come, in any order, and without an array for each if it can. */
  default void stream(List<C> chunks, SwarmDemand demand, Sink sink) throws IOException {
    sink.accept(
        chunks.stream().map(Chunk::token).toList(),
        fetch(chunks, demand).stream().map(ByteBuffer::wrap).toList());
  }
}
