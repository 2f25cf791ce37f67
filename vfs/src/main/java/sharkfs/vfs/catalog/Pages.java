package sharkfs.vfs.catalog;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import sharkfs.chunker.Token;
import sharkfs.vfs.codec.FormatException;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.ChunkSource;

/** Loads pages, and keeps the busiest ones decoded. */
public final class Pages {
  private static final long CACHED_BYTES = 48 << 20;
  private static final int HEAP_BYTES_PER_ROW = 80;

  private final ChunkSource source;
  private final Cache<Token, Page> decoded =
      Caffeine.newBuilder()
          .maximumWeight(CACHED_BYTES)
          .weigher(
              (Token token, Page page) ->
                  page.rows().stream().mapToInt(row -> row.size() + HEAP_BYTES_PER_ROW).sum())
          .executor(Runnable::run)
          .build();

  public Pages(ChunkSource source) {
    this.source = source;
  }

  public void dropCache() {
    decoded.invalidateAll();
  }

  Page load(ChunkRef ref) throws IOException {
    Page page = decoded.getIfPresent(ref.token());
    if (page == null) {
      page = Page.decode(source.read(ref));
      decoded.put(ref.token(), page);
    }
    return page;
  }

  Page child(Page parent, int index) throws IOException {
    Page child = load(Page.childOf(parent.rows().get(index)));
    if (child.height() != parent.height() - 1) {
      throw new FormatException("a catalog page is damaged: it does not fit its parent");
    }
    return child;
  }
}
