package sharkfs.swarm.wire;

import java.io.DataOutputStream;
import java.io.IOException;
import java.security.MessageDigest;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.Handle;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;
import sharkfs.net.Loop;
import sharkfs.net.RateLimit;

/** Writes the answers to one connection's requests, on its writing thread. */
final class Answers {
  /** A chunk that is asked for, and the proof of its token. */
  record Wanted(Handle chunk, byte[] proof) {}

  private final Station station;
  private final RateLimit limit;
  private final Session session;
  private final DataOutputStream out;
  private final Runnable whenProved;
  private final byte[] ciphertext = new byte[Rabin.MAX_CHUNK];

  Answers(
      Station station,
      RateLimit limit,
      Session session,
      DataOutputStream out,
      Runnable whenProved) {
    this.station = station;
    this.limit = limit;
    this.session = session;
    this.out = out;
    this.whenProved = whenProved;
  }

  /** A wrong proof gets the same answer as a chunk that is not here. Returns the bytes given. */
  long chunks(int number, List<Wanted> chunks) throws IOException, InterruptedException {
    Frames.begin(out, Frames.CHUNKS, number);
    long given = 0;
    for (Wanted wanted : chunks) {
      Token token = station.shelf().tokenOf(wanted.chunk());
      Session.Secrets secrets = token == null ? null : session.secretsOf(token);
      byte[] chunk =
          token != null && proves(wanted.proof(), secrets) ? station.shelf().read(token) : null;
      given += give(secrets, chunk, 1);
    }
    return given;
  }

  long block(int number, long segment, BlockRequest request, byte[] proof)
      throws IOException, InterruptedException {
    Frames.begin(out, Frames.CODED, number);
    Blocks.Recipe recipe =
        station.blocks() == null ? null : station.blocks().recipeFor(segment, request);
    if (recipe == null) {
      return give(null, null, 0);
    }
    Session.Secrets secrets = session.secretsOf(recipe.tokens(), request.toBytes());
    return give(
        secrets,
        proves(proof, secrets) ? recipe.bytes().get() : null,
        recipe.firstHand() ? Frames.FIRST_HAND : Frames.SECOND_HAND);
  }

  long busy(int number, long nanos) throws IOException {
    Frames.begin(out, Frames.BUSY, number);
    out.writeShort((int) Math.min(0xffff, nanos / Loop.MILLISECOND));
    return 0;
  }

  private static boolean proves(byte[] proof, Session.@Nullable Secrets secrets) {
    return secrets != null && MessageDigest.isEqual(secrets.clientProof(), proof);
  }

  private int give(Session.@Nullable Secrets secrets, byte @Nullable [] bytes, int mark)
      throws IOException, InterruptedException {
    if (secrets == null || bytes == null) {
      out.writeByte(0);
      return 0;
    }
    whenProved.run();
    long pause = limit.reserve(bytes.length);
    if (pause > Loop.MILLISECOND) {
      out.flush();
      TimeUnit.NANOSECONDS.sleep(pause);
    }
    byte[] into = bytes.length <= ciphertext.length ? ciphertext : new byte[bytes.length];
    session.crypt(secrets, bytes, bytes.length, into);
    out.writeByte(mark);
    out.write(secrets.serverProof());
    out.write(into, 0, bytes.length);
    return bytes.length;
  }
}
