package sharkfs.swarm.wire;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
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
import sharkfs.net.Daemons;
import sharkfs.net.Lobby;
import sharkfs.net.Loop;
import sharkfs.net.RateLimit;
import sharkfs.swarm.plan.Offer;
import sharkfs.swarm.plan.Offers;
import sharkfs.swarm.plan.Plea;
import sharkfs.swarm.plan.Scheduler;
import sharkfs.swarm.plan.Segment;
import sharkfs.swarm.plan.Uploads;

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

  /** Writes an answer, and returns the bytes that it gave. */
  private interface Reply {
    long write(Answers answers) throws IOException, InterruptedException;
  }

  private final Station station;
  private final Scheduler scheduler;
  private final RateLimit limit;
  private final Socket socket;
  private final Mailbox mailbox;
  private final RateLimit strangers;
  private final Lobby.Place place;

  /** A newer offer replaces one that has not left yet. These three are guarded by this. */
  private final Map<Integer, Offer> offers = new LinkedHashMap<>();

  private final Deque<Reply> urgent = new ArrayDeque<>();
  private final Deque<Reply> ordinary = new ArrayDeque<>();
  private final long openedAt = System.nanoTime();
  private volatile long servedAt;
  private volatile boolean hasServed;
  private long received;
  private int unanswered;
  private volatile @Nullable InetSocketAddress source;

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
      source = in.readBoolean() ? peer : null;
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
        holdBack(read(in, type, in.readInt()));
      }
    } catch (IOException | InterruptedException e) {
      // Peers come and go, and a log line for each would let anybody fill the log.
    } finally {
      close();
      place.leave();
      station
          .loop()
          .execute(
              () -> {
                scheduler.offers().leave(this);
                scheduler.uploads().leave(this);
              });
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
      boolean behind = unanswered >= STRANGERS_GETS || offers.size() >= STRANGERS_OFFERS;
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

  @Override
  public @Nullable InetSocketAddress address() {
    return source;
  }

  synchronized void close() {
    Frames.close(socket);
    notifyAll();
  }

  /** Returns the length of the handles and proofs in the message. */
  private int read(DataInputStream in, int type, int number)
      throws IOException, InterruptedException {
    switch (type) {
      case Frames.ASK -> {
        List<Handle> chunks = new ArrayList<>();
        for (int left = Frames.readCount(in, Segment.MAX_CHUNKS); left > 0; left--) {
          chunks.add(Frames.readHandle(in));
        }
        InetSocketAddress asker = source;
        mailbox.post(
            () -> {
              scheduler.offers().ask(this, number, chunks);
              if (asker != null) {
                scheduler.askedBy(asker);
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
        Plea plea = Frames.readPlea(in);
        long bytes =
            Math.min(
                Integer.toUnsignedLong(in.readInt()),
                Scheduler.MAX_REQUEST_CHUNKS * Rabin.MAX_CHUNK);
        List<Answers.Wanted> chunks = new ArrayList<>();
        for (int left = Frames.readCount(in, Scheduler.MAX_REQUEST_CHUNKS); left > 0; left--) {
          chunks.add(
              new Answers.Wanted(Frames.readHandle(in), Frames.readBytes(in, Session.PROOF_BYTES)));
        }
        submit(
            number,
            plea,
            new Uploads.Load(chunks.stream().map(Answers.Wanted::chunk).toList(), 1, bytes),
            answers -> answers.chunks(number, chunks));
        return chunks.size() * (Handle.BYTES + Session.PROOF_BYTES);
      }
      case Frames.BLOCK -> {
        Plea plea = Frames.readPlea(in);
        BlockRequest request = BlockRequest.read(in);
        byte[] proof = Frames.readBytes(in, Session.PROOF_BYTES);
        submit(
            number,
            plea,
            new Uploads.Load(
                request.chunks().subList(0, 1),
                request.vector().length,
                request.grid().blockBytes()),
            answers -> answers.block(number, plea.segment(), request, proof));
        return request.chunks().size() * Handle.BYTES;
      }
      case Frames.GOT ->
          mailbox.post(() -> scheduler.uploads().confirmed(this, Integer.toUnsignedLong(number)));
      default -> throw new IOException("unknown message " + type);
    }
    return 0;
  }

  /** A stranger's requests take no turn from those who have proved something. */
  private void submit(int number, Plea plea, Uploads.Load load, Reply reply)
      throws IOException, InterruptedException {
    synchronized (this) {
      if (unanswered++ >= MAX_UNANSWERED) {
        throw new IOException("too many requests at once");
      }
    }
    if (!hasServed || Uploads.isSmall(load.bytes())) {
      queue(reply, plea.urgent());
    } else {
      mailbox.post(
          () ->
              scheduler
                  .uploads()
                  .submit(
                      this,
                      plea,
                      load,
                      () -> queue(reply, false),
                      nanos -> queue(answers -> answers.busy(number, nanos), true)));
    }
  }

  private synchronized void queue(Reply reply, boolean isUrgent) {
    (isUrgent ? urgent : ordinary).add(reply);
    notifyAll();
  }

  /** Waits for something to send. Moves the offers out, and returns the request that is next. */
  private synchronized @Nullable Reply take(Map<Integer, Offer> into)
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
    Reply next = urgent.isEmpty() ? ordinary.poll() : urgent.poll();
    unanswered -= next == null ? 0 : 1;
    return next;
  }

  private void write(DataOutputStream out, Session session, InetSocketAddress peer) {
    Answers answers = new Answers(station, limit, session, out, this::noteProof);
    try {
      while (true) {
        Map<Integer, Offer> news = new LinkedHashMap<>();
        Reply reply = take(news);
        for (Map.Entry<Integer, Offer> offer : news.entrySet()) {
          Frames.begin(out, Frames.OFFER, offer.getKey());
          Frames.writeOffer(out, offer.getValue());
        }
        if (reply != null) {
          station.ledger().add(peer, 0, reply.write(answers));
        }
        out.flush();
      }
    } catch (IOException | InterruptedException e) {
      // The reader finds the socket closed, and tidies up.
    } finally {
      close();
    }
  }

  private void noteProof() {
    servedAt = System.nanoTime();
    if (!hasServed) {
      hasServed = true;
      place.leave();
      wakeReader();
    }
  }

  private synchronized void wakeReader() {
    notifyAll();
  }
}
