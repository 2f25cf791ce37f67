package sharkfs.vfs.read;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import sharkfs.chunker.Token;
import sharkfs.swarm.ChunkRequest;
import sharkfs.swarm.model.SwarmFile;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.manifest.ManifestPage;
import sharkfs.vfs.manifest.ManifestReader;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.spool.Draft;
import sharkfs.vfs.spool.SpoolFile;

/** Reads the bytes and holes of a draft, or of committed content wrapped in one. */
public final class DraftReader {
  private static final byte[] ZEROS = new byte[16 << 10];

  private final ChunkStore chunks;
  private final ManifestReader manifests;
  private final ReadMemory memory = new ReadMemory(Runtime.getRuntime().maxMemory() / 8);

  public DraftReader(ChunkStore chunks, ManifestReader manifests) {
    this.chunks = chunks;
    this.manifests = manifests;
  }

  /** Fills the buffer from a range that lies within the draft's size. */
  public void read(Draft draft, long offset, ByteBuffer out) throws IOException {
    read(draft, offset, out, false);
  }

  /** With {@code wholeSegments}, the rest of each segment that had to be fetched will follow. */
  public void read(Draft draft, long offset, ByteBuffer out, boolean wholeSegments)
      throws IOException {
    long end = offset + out.remaining();
    long at = offset;
    for (Draft.Extent extent : draft.extentsIn(offset, end)) {
      readBase(draft.base(), at, extent.start(), out, wholeSegments);
      int length = (int) (extent.end() - extent.start());
      SpoolFile.Position data = extent.data();
      if (data == null) {
        putZeros(out, length);
      } else {
        data.read(out.slice(out.position(), length));
        out.position(out.position() + length);
      }
      at = extent.end();
    }
    readBase(draft.base(), at, end, out, wholeSegments);
  }

  /** The first offset from {@code from} on that is in a hole, or in data; else the size. */
  public long seek(Draft draft, long from, boolean hole) throws IOException {
    long at = from;
    for (Draft.Extent extent : draft.extentsIn(from, draft.size())) {
      long found = seekBase(draft.base(), at, extent.start(), hole);
      if (found < extent.start() || (extent.data() == null) == hole) {
        return found;
      }
      at = extent.end();
    }
    return seekBase(draft.base(), at, draft.size(), hole);
  }

  /** How many bytes of a range are not in holes. */
  public long storedBetween(Draft draft, long from, long to) throws IOException {
    long stored = 0;
    long at = from;
    for (Draft.Extent extent : draft.extentsIn(from, to)) {
      stored += storedInBase(draft.base(), at, extent.start());
      stored += extent.data() == null ? 0 : extent.end() - extent.start();
      at = extent.end();
    }
    return stored + storedInBase(draft.base(), at, to);
  }

  private long storedInBase(Content base, long from, long to) throws IOException {
    return base instanceof ManifestPage root
        ? manifests.storedBetween(root, from, to)
        : Math.max(0, Math.min(to, base.length()) - from);
  }

  private long seekBase(Content base, long from, long to, boolean hole) throws IOException {
    long[] found = {hole ? Math.max(from, base.length()) : to};
    if (base instanceof ManifestPage root) {
      manifests.visit(
          root,
          from,
          to,
          piece -> {
            if (piece.span().isHole() == hole) {
              found[0] = Math.max(from, piece.start());
            }
            return piece.span().isHole() != hole;
          });
    } else if (!hole && from < base.length()) {
      found[0] = from;
    }
    return Math.min(found[0], to);
  }

  private void readBase(Content base, long from, long to, ByteBuffer out, boolean wholeSegments)
      throws IOException {
    long end = Math.max(from, Math.min(to, base.length()));
    if (base instanceof ManifestPage root) {
      readPieces(root, from, end, out, wholeSegments);
    } else if (from < end) {
      out.put(((Content.Inline) base).bytes(), (int) from, (int) (end - from));
    }
    putZeros(out, (int) (to - end));
  }

  private void readPieces(
      ManifestPage root, long from, long end, ByteBuffer out, boolean wholeSegments)
      throws IOException {
    ByteBuffer range = out.slice(out.position(), (int) (end - from));
    List<ManifestReader.Piece> rest = readCached(manifests.pieces(root, from, end), from, range);
    if (!rest.isEmpty()) {
      readOneByOne(rest, requestsFor(rest, wholeSegments, root.swarmFile()), from, range);
    }
    out.position(out.position() + range.capacity());
  }

  /**
   * Reads runs of whole chunks straight from the cache into {@code range}, which holds the file's
   * bytes from {@code from} on. Returns the other pieces.
   */
  private List<ManifestReader.Piece> readCached(
      List<ManifestReader.Piece> pieces, long from, ByteBuffer range) {
    List<ManifestReader.Piece> rest = new ArrayList<>();
    for (int next = 0; next < pieces.size(); ) {
      List<Token> run = wholeChunks(pieces.subList(next, pieces.size()), from, range.capacity());
      if (run.isEmpty()) {
        rest.add(pieces.get(next++));
      }
      while (!run.isEmpty()) {
        long start = pieces.get(next).start();
        int length = (int) (pieces.get(next + run.size() - 1).end() - start);
        ByteBuffer place = range.slice((int) (start - from), length);
        int count = chunks.cache().read(run, place);
        chunks.swarm().countFromCache(place.position());
        // A manifest that is wrong about a chunk's length must not shift the bytes behind it.
        if (count == 0 || pieces.get(next + count - 1).end() - start != place.position()) {
          rest.add(pieces.get(next));
          count = 1;
        }
        next += count;
        run = run.subList(count, run.size());
      }
    }
    return rest;
  }

  /** The tokens of the leading pieces that are whole chunks, and lie wholly within a range. */
  private static List<Token> wholeChunks(List<ManifestReader.Piece> pieces, long from, int length) {
    List<Token> tokens = new ArrayList<>();
    for (ManifestReader.Piece piece : pieces) {
      ChunkRef chunk = piece.span().chunk();
      if (chunk == null
          || piece.span().length() != chunk.length()
          || piece.start() < from
          || piece.end() - from > length) {
        break;
      }
      tokens.add(chunk.token());
    }
    return tokens;
  }

  private void readOneByOne(
      List<ManifestReader.Piece> pieces,
      List<ChunkRequest<ChunkRef>> requests,
      long from,
      ByteBuffer range)
      throws IOException {
    long bytes = 0;
    for (ManifestReader.Piece piece : pieces) {
      ChunkRef chunk = piece.span().chunk();
      bytes += chunk == null ? 0 : chunk.length();
    }
    int held = memory.acquire(bytes, () -> areCached(requests));
    try {
      Iterator<byte[]> data = chunks.swarm().get(requests).iterator();
      for (ManifestReader.Piece piece : pieces) {
        long first = Math.max(from, piece.start());
        int length = (int) (Math.min(from + range.capacity(), piece.end()) - first);
        range.position((int) (first - from));
        if (piece.span().isHole()) {
          putZeros(range, length);
        } else {
          range.put(data.next(), piece.span().skip() + (int) (first - piece.start()), length);
        }
      }
    } finally {
      memory.release(held);
    }
  }

  private boolean areCached(List<ChunkRequest<ChunkRef>> requests) {
    return requests.stream()
        .flatMap(request -> request.chunks().stream())
        .allMatch(chunks::isLocal);
  }

  @SuppressWarnings(
      "ReferenceEquality") // Comparing pages by their spans would be slow, and no better.
  private static List<ChunkRequest<ChunkRef>> requestsFor(
      List<ManifestReader.Piece> pieces, boolean wholeSegments, SwarmFile file) {
    List<ChunkRequest<ChunkRef>> requests = new ArrayList<>();
    List<ChunkRef> run = new ArrayList<>();
    ManifestPage segment = null;
    for (ManifestReader.Piece piece : pieces) {
      ChunkRef chunk = piece.span().chunk();
      if (chunk != null) {
        if (piece.page() != segment) {
          segment = piece.page();
          run = new ArrayList<>();
          requests.add(new ChunkRequest<>(run, segment::chunks, wholeSegments, file));
        }
        run.add(chunk);
      }
    }
    return requests;
  }

  private static void putZeros(ByteBuffer out, int count) {
    for (int left = count; left > 0; left -= ZEROS.length) {
      out.put(ZEROS, 0, Math.min(left, ZEROS.length));
    }
  }
}
