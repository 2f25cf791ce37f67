package sharkfs.bench;

import java.io.IOException;
import java.nio.file.Path;
import java.util.SplittableRandom;
import sharkfs.cache.BlockCache;
import sharkfs.chunker.Tokenizer;

/**
 * Adds chunks of the usual size to the cache of a node that is not mounted, far faster than a mount
 * could. Takes the cache's directory, its limit and the bytes to add.
 */
public final class FillCache {
  private static final int CHUNK = 18 << 10;

  private FillCache() {}

  public static void main(String[] args) throws IOException {
    Tokenizer tokenizer = new Tokenizer(new byte[32], true);
    SplittableRandom random = new SplittableRandom();
    byte[] chunk = new byte[CHUNK];
    try (BlockCache cache = new BlockCache(Path.of(args[0]), Long.parseLong(args[1]), tokenizer)) {
      for (long left = Long.parseLong(args[2]); left > 0; left -= CHUNK) {
        random.nextBytes(chunk);
        cache.put(tokenizer.tokenOf(chunk, Tokenizer.Visibility.EVERYONE), chunk);
      }
      String problem = cache.stats().problem();
      if (problem != null) {
        throw new IOException(problem);
      }
    }
  }
}
