package sharkfs.swarm.wire;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;

/**
 * What a request is given. Making and writing one reads the disk, so it is not for the loop. A
 * wrong proof gets the same answer as a chunk that is not here.
 */
final class Response {
  /** More than a scheduler asks for at once. Chunks beyond it are said not to be here. */
  static final int MAX_BYTES = 640 << 10;

  /** A chunk that is asked for, and the proof of its token. */
  record Wanted(ChunkId chunk, byte[] proof) {}

  /**
   * Writes the parts of a message, and returns how many bytes of chunks or of a block they have.
   */
  private interface Parts {
    int write(ByteBuffer out);
  }

  private static final int PART_OVERHEAD = 1 + ConnectionKeys.PROOF_BYTES;

  private final int type;
  private final int number;
  private final int longestBody;
  private final Parts parts;

  private Response(int type, int number, int longestBody, Parts parts) {
    this.type = type;
    this.number = number;
    this.longestBody = longestBody;
    this.parts = parts;
  }

  static Response ofChunks(
      int number, List<Wanted> chunks, LocalChunks localChunks, ConnectionKeys keys) {
    int longest = Math.min(chunks.size() * Rabin.MAX_CHUNK, MAX_BYTES + Rabin.MAX_CHUNK);
    return new Response(
        Frames.CHUNKS,
        number,
        longest + chunks.size() * PART_OVERHEAD,
        out -> {
          int given = 0;
          for (Wanted wanted : chunks) {
            Token token = given < MAX_BYTES ? localChunks.tokenOf(wanted.chunk()) : null;
            ConnectionKeys.Secrets secrets = token == null ? null : keys.secretsOf(token);
            given +=
                token != null && secrets != null && proves(wanted.proof(), secrets)
                    ? writePart(out, 1, secrets, into -> localChunks.read(token, into))
                    : writeAbsent(out);
          }
          return given;
        });
  }

  static Response ofBlock(
      int number,
      CodedBlocks.@Nullable Recipe recipe,
      BlockRequest request,
      byte[] proof,
      ConnectionKeys keys)
      throws IOException {
    if (recipe != null) {
      ConnectionKeys.Secrets secrets = keys.secretsOf(recipe.tokens(), request.toBytes());
      byte[] block = proves(proof, secrets) ? recipe.bytes().get() : null;
      if (block != null) {
        int mark = recipe.firstHand() ? Frames.FIRST_HAND : Frames.SECOND_HAND;
        Predicate<ByteBuffer> putBlock =
            into -> {
              into.put(block);
              return true;
            };
        return new Response(
            Frames.CODED,
            number,
            PART_OVERHEAD + block.length,
            out -> writePart(out, mark, secrets, putBlock));
      }
    }
    return new Response(Frames.CODED, number, 1, Response::writeAbsent);
  }

  /** The room that {@link #write} needs. */
  int longest() {
    return Frames.HEADER_BYTES + longestBody;
  }

  /**
   * Returns the bytes of chunks or of a block. Any at all mean that the asker has proved a token.
   */
  int write(ByteBuffer out) {
    int header = out.position();
    int body = header + Frames.HEADER_BYTES;
    int given = parts.write(out.position(body));
    out.put(header, Frames.header(type, number, out.position() - body));
    return given;
  }

  /** Encrypts what {@code plain} puts in the buffer where it lies, and returns its length. */
  private static int writePart(
      ByteBuffer out, int mark, ConnectionKeys.Secrets secrets, Predicate<ByteBuffer> plain) {
    int part = out.position();
    int start = out.put((byte) mark).put(secrets.serverProof()).position();
    if (!plain.test(out)) {
      return writeAbsent(out.position(part));
    }
    int length = out.position() - start;
    secrets.crypt(out, start, length, out, start);
    return length;
  }

  private static int writeAbsent(ByteBuffer out) {
    out.put((byte) 0);
    return 0;
  }

  private static boolean proves(byte[] proof, ConnectionKeys.Secrets secrets) {
    return MessageDigest.isEqual(secrets.clientProof(), proof);
  }
}
