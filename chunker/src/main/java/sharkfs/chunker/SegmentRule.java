package sharkfs.chunker;

/** Decides where a run of chunks ends. It looks at tokens, so an edit moves few boundaries. */
public record SegmentRule(int minBytes, int maxBytes, int maxChunks) {
  public static final SegmentRule DEFAULT = new SegmentRule(1 << 20, 4 << 20, 512);

  private static final int CUT_BITS = (1 << 6) - 1;

  /** Whether a segment of this size ends with the chunk named {@code last}. */
  public boolean endsAfter(Token last, long bytes, int chunks) {
    return chunks >= maxChunks
        || bytes + Rabin.MAX_CHUNK > maxBytes
        || (bytes >= minBytes && (last.word3() & CUT_BITS) == 0);
  }
}
