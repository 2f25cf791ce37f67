package sharkfs.swarm.wire;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.security.MessageDigest;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.Handle;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;
import sharkfs.net.Daemons;
import sharkfs.net.Lobby;
import sharkfs.net.Loop;
import sharkfs.net.RateLimit;
import sharkfs.swarm.plan.Offer;
import sharkfs.swarm.plan.Offers;
import sharkfs.swarm.plan.Scheduler;
import sharkfs.swarm.plan.Segment;

/**
 * The serving end of a connection. Its peer is a stranger until it proves that it knows a token.
 */
final class Inbound implements Offers.Asker {
  /** Twice as long as a peer keeps a link that it does not use. */
  private static final int IDLE_MILLIS = 150_000;

  private static final int MAX_UNSENT_OFFERS = 4096;
  private static final int MAX_UNANSWERED = 128;

  /** A stranger is read no further while this many gets, or offers, have yet to be answered. */
  private static final int STRANGERS_GETS = 4;

  private static final int STRANGERS_OFFERS = 64;

  /** What a stranger may send before it has to share {@link #STRANGERS_RATE} with the others. */
  private static final int FREE_BYTES = 256 << 10;

  private static final int STRANGERS_RATE = 2 << 20;

  /** Every message counts for this much more than its length. */
  private static final int MESSAGE_BYTES = 256;

  /**
   * What the connections to one port share. With one mailbox they cannot swamp the loop between
   * them.
   */
  record Shared(
      Station station,
      Scheduler scheduler,
      Mailbox mailbox,
      RateLimit uploads,
      RateLimit strangers) {
    Shared(Station station, Scheduler scheduler, long bytesPerSecond) {
      this(
          station,
          scheduler,
          new Mailbox(station.loop()),
          new RateLimit(bytesPerSecond, System::nanoTime),
          new RateLimit(STRANGERS_RATE, System::nanoTime));
    }
  }

  private record Wanted(Handle chunk, byte[] proof) {}

  private record Get(int number, List<Wanted> chunks) {}

  private final Station station;
  private final Scheduler scheduler;
  private final RateLimit limit;
  private final Socket socket;
  private final Mailbox mailbox;
  private final RateLimit strangers;
  private final Lobby.Place place;

  /** A newer offer replaces one that has not left yet. These three are guarded by this. */
  private final Map<Integer, Offer> offers = new LinkedHashMap<>();

  private final Deque<Get> urgent = new ArrayDeque<>();
  private final Deque<Get> ordinary = new ArrayDeque<>();
  private final long openedAt = System.nanoTime();
  private volatile long servedAt;
  private volatile boolean hasServed;
  private long received;

  Inbound(Shared shared, Socket socket, Lobby.Place place) {
    station = shared.station();
    scheduler = shared.scheduler();
    limit = shared.uploads();
    mailbox = shared.mailbox();
    strangers = shared.strangers();
    this.socket = socket;
    this.place = place;
  }

  long idleNanos() {
    return System.nanoTime() - (hasServed ? servedAt : openedAt);
  }

  /** Returns when the connection has ended. */
  void serve() {
    Thread writer = null;
    try {
      socket.setSoTimeout(Frames.HELLO_MILLIS);
      DataInputStream in = Frames.input(socket);
      byte[] theirs = Frames.readHello(in);
      InetSocketAddress peer =
          new InetSocketAddress(socket.getInetAddress(), in.readUnsignedShort());
      boolean peerUploads = in.readBoolean();
      place.heard();
      DataOutputStream out = Frames.output(socket);
      byte[] nonce = Session.newNonce();
      out.writeInt(Frames.MAGIC);
      out.write(nonce);
      out.flush();
      writer = Daemons.thread("peer-out", () -> write(out, new Session(theirs, nonce), peer));
      writer.start();
      socket.setSoTimeout(IDLE_MILLIS);
      for (int type = in.read(); type >= 0; type = in.read()) {
        holdBack(read(in, type, in.readInt(), peerUploads ? peer : null));
      }
    } catch (IOException | InterruptedException e) {
      // Peers come and go, and a log line for each would let anybody fill the log.
    } finally {
      close();
      place.leave();
      station.loop().execute(() -> scheduler.offers().leave(this));
      awaitEnd(writer);
    }
  }

  /** So that a bound on the readers is one on the writers too. */
  private static void awaitEnd(@Nullable Thread writer) {
    try {
      if (writer != null) {
        writer.join(Frames.HELLO_MILLIS);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Makes a stranger wait, after a message of that many bytes, if it asks more than its share. */
  private synchronized void holdBack(int bytes) throws IOException, InterruptedException {
    long now = System.nanoTime();
    received += MESSAGE_BYTES + bytes;
    long until =
        now + (hasServed || received <= FREE_BYTES ? 0 : strangers.reserve(MESSAGE_BYTES + bytes));
    long deadline = now + IDLE_MILLIS * Loop.MILLISECOND;
    for (; !hasServed && !socket.isClosed() && now - deadline < 0; now = System.nanoTime()) {
      boolean behind =
          urgent.size() + ordinary.size() >= STRANGERS_GETS || offers.size() >= STRANGERS_OFFERS;
      if (!behind && now - until >= 0) {
        return;
      }
      TimeUnit.NANOSECONDS.timedWait(this, (behind ? deadline : until) - now);
    }
    if (!hasServed || socket.isClosed()) {
      throw new EOFException();
    }
  }

  @Override
  public synchronized void offer(int ask, Offer offer) {
    offers.put(ask, offer);
    if (offers.size() > MAX_UNSENT_OFFERS) {
      offers.clear();
      close();
    }
    notifyAll();
  }

  synchronized void close() {
    Frames.close(socket);
    notifyAll();
  }

  /** Returns the length of the handles and proofs in the message. */
  private int read(DataInputStream in, int type, int number, @Nullable InetSocketAddress source)
      throws IOException, InterruptedException {
    switch (type) {
      case Frames.ASK -> {
        List<Handle> chunks = new ArrayList<>();
        for (int left = Frames.readCount(in, Segment.MAX_CHUNKS); left > 0; left--) {
          chunks.add(Frames.readHandle(in));
        }
        mailbox.post(
            () -> {
              scheduler.offers().ask(this, number, chunks);
              if (source != null) {
                scheduler.askedBy(source);
              }
            });
        return chunks.size() * Handle.BYTES;
      }
      case Frames.URGE -> {
        BitSet chunks = Frames.readBits(in);
        mailbox.post(() -> scheduler.offers().urge(this, number, chunks));
      }
      case Frames.FORGET -> mailbox.post(() -> scheduler.offers().forget(this, number));
      case Frames.GET -> {
        boolean isUrgent = in.readBoolean();
        List<Wanted> chunks = new ArrayList<>();
        for (int left = Frames.readCount(in, Scheduler.MAX_REQUEST_CHUNKS); left > 0; left--) {
          chunks.add(new Wanted(Frames.readHandle(in), Frames.readBytes(in, Session.PROOF_BYTES)));
        }
        queue(new Get(number, chunks), isUrgent);
        return chunks.size() * (Handle.BYTES + Session.PROOF_BYTES);
      }
      default -> throw new IOException("unknown message " + type);
    }
    return 0;
  }

  private synchronized void queue(Get get, boolean isUrgent) throws IOException {
    if (urgent.size() + ordinary.size() >= MAX_UNANSWERED) {
      throw new IOException("too many requests at once");
    }
    (isUrgent ? urgent : ordinary).add(get);
    notifyAll();
  }

  /** Waits for something to send. Moves the offers out, and returns the request that is next. */
  private synchronized @Nullable Get take(Map<Integer, Offer> into)
      throws IOException, InterruptedException {
    while (offers.isEmpty() && urgent.isEmpty() && ordinary.isEmpty() && !socket.isClosed()) {
      wait();
    }
    if (socket.isClosed()) {
      throw new EOFException();
    }
    into.putAll(offers);
    offers.clear();
    notifyAll();
    return urgent.isEmpty() ? ordinary.poll() : urgent.poll();
  }

  private void write(DataOutputStream out, Session session, InetSocketAddress peer) {
    byte[] ciphertext = new byte[Rabin.MAX_CHUNK];
    try {
      while (true) {
        Map<Integer, Offer> news = new LinkedHashMap<>();
        Get get = take(news);
        for (Map.Entry<Integer, Offer> offer : news.entrySet()) {
          out.writeByte(Frames.OFFER);
          out.writeInt(offer.getKey());
          out.writeShort(offer.getValue().rank());
          Frames.writeBits(out, offer.getValue().has());
          Frames.writeBits(out, offer.getValue().coming());
        }
        if (get != null) {
          out.writeByte(Frames.CHUNKS);
          out.writeInt(get.number());
          long given = 0;
          for (Wanted wanted : get.chunks()) {
            given += writeChunk(out, session, wanted, ciphertext);
          }
          station.ledger().add(peer, 0, given);
        }
        out.flush();
      }
    } catch (IOException | InterruptedException e) {
      // The reader finds the socket closed, and tidies up.
    } finally {
      close();
    }
  }

  /** A wrong proof gets the same answer as a chunk that is not here. Returns the bytes given. */
  private int writeChunk(DataOutputStream out, Session session, Wanted wanted, byte[] ciphertext)
      throws IOException, InterruptedException {
    Token token = station.shelf().tokenOf(wanted.chunk());
    Session.Secrets secrets = token == null ? null : session.secretsOf(token);
    boolean proved =
        secrets != null && MessageDigest.isEqual(secrets.clientProof(), wanted.proof());
    byte[] chunk = token != null && proved ? station.shelf().read(token) : null;
    if (chunk == null || secrets == null) {
      out.writeBoolean(false);
      return 0;
    }
    servedAt = System.nanoTime();
    if (!hasServed) {
      hasServed = true;
      place.leave();
      wakeReader();
    }
    long pause = limit.reserve(chunk.length);
    if (pause > Loop.MILLISECOND) {
      out.flush();
      TimeUnit.NANOSECONDS.sleep(pause);
    }
    session.crypt(secrets, chunk, chunk.length, ciphertext);
    out.writeBoolean(true);
    out.write(secrets.serverProof());
    out.write(ciphertext, 0, chunk.length);
    return chunk.length;
  }

  private synchronized void wakeReader() {
    notifyAll();
  }
}
