package sharkfs.bench;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import sharkfs.chunker.SegmentRule;
import sharkfs.chunker.Token;
import sharkfs.swarm.Chunk;
import sharkfs.swarm.plan.Segment;

/** A file of chunks that have no bytes. */
record SimFile(List<Segment> segments, long bytes) {
  private record SimChunk(Token token, int length) implements Chunk {}

  /** Cut into segments as a real file would be. */
  static SimFile of(Random random, long bytes, int chunkBytes) {
    List<Segment> segments = new ArrayList<>();
    List<Chunk> run = new ArrayList<>();
    for (long at = 0; at < bytes; at += chunkBytes) {
      Token token =
          new Token(random.nextLong(), random.nextLong(), random.nextLong(), random.nextLong());
      run.add(new SimChunk(token, (int) Math.min(chunkBytes, bytes - at)));
      if (at + chunkBytes >= bytes
          || SegmentRule.DEFAULT.endsAfter(token, (long) run.size() * chunkBytes, run.size())) {
        segments.add(Segment.whole(run));
        run.clear();
      }
    }
    return new SimFile(segments, bytes);
  }
}
