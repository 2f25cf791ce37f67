package sharkfs.swarm.wire;

import static java.util.Objects.requireNonNull;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.chunker.Handle;
import sharkfs.chunker.Rabin;
import sharkfs.net.Daemons;
import sharkfs.net.Loop;
import sharkfs.swarm.Chunk;
import sharkfs.swarm.code.Decoder;
import sharkfs.swarm.code.Grid;
import sharkfs.swarm.plan.Offer;
import sharkfs.swarm.plan.PeerLink;
import sharkfs.swarm.plan.Plea;
import sharkfs.swarm.plan.Segment;
import sharkfs.swarm.plan.Uploads;

/** The asking end of a connection. */
public final class Outbound implements PeerLink {
  private static final Logger LOG = LoggerFactory.getLogger(Outbound.class);
  private static final int CONNECT_MILLIS = 3000;
  private static final int MAX_UNSENT = 4096;
  private static final int OFFERS_AT_ONCE = 256;

  private interface Message {
    void write(DataOutputStream out, Session session) throws IOException;
  }

  /** Reads an answer, and returns the bytes that it gave with what the loop is to do. */
  private interface Reading {
    Outcome read(DataInputStream in, Session session) throws IOException;
  }

  private record Outcome(long bytes, Runnable then) {}

  private record Expected(int type, long bytes, Reading reading, LongConsumer busy) {}

  /** What the peer sent cannot be an accident of the network. */
  private static final class Lie extends IOException {
    Lie(String what) {
      super(what);
    }
  }

  private final Station station;
  private final InetSocketAddress peer;
  private final Listener listener;
  private final Mailbox mailbox;
  private final Socket socket = new Socket(java.net.Proxy.NO_PROXY);
  private final BlockingQueue<Message> unsent = new LinkedBlockingQueue<>(MAX_UNSENT);
  private final Map<Integer, Expected> expected = new ConcurrentHashMap<>();
  private final byte[] ciphertext = new byte[Rabin.MAX_CHUNK];
  private int lastRequest;

  Outbound(Station station, InetSocketAddress peer, Listener listener) {
    this.station = station;
    this.peer = peer;
    this.listener = listener;
    mailbox = new Mailbox(station.loop());
  }

  public static PeerLink open(Station station, InetSocketAddress peer, Listener listener) {
    Outbound link = new Outbound(station, peer, listener);
    Daemons.start("peer-in", link::run);
    return link;
  }

  @Override
  public void ask(int ask, List<Handle> chunks) {
    send(
        (out, session) -> {
          Frames.begin(out, Frames.ASK, ask);
          out.writeShort(chunks.size());
          for (Handle chunk : chunks) {
            Frames.writeHandle(out, chunk);
          }
        });
  }

  @Override
  public void urge(int ask, BitSet chunks) {
    send(
        (out, session) -> {
          Frames.begin(out, Frames.URGE, ask);
          Frames.writeBits(out, chunks);
        });
  }

  @Override
  public void forget(int ask) {
    send((out, session) -> Frames.begin(out, Frames.FORGET, ask));
  }

  @Override
  public void get(List<Chunk> chunks, Plea plea, Consumer<BitSet> then, LongConsumer busy) {
    int request = ++lastRequest;
    int bytes = chunks.stream().mapToInt(Chunk::length).sum();
    send(
        (out, session) -> {
          List<Session.Secrets> secrets = new ArrayList<>(chunks.size());
          for (Chunk chunk : chunks) {
            secrets.add(session.secretsOf(chunk.token()));
          }
          expected.put(
              request,
              new Expected(
                  Frames.CHUNKS,
                  bytes,
                  (in, same) -> readChunks(in, same, chunks, secrets, then),
                  busy));
          Frames.begin(out, Frames.GET, request);
          Frames.writePlea(out, plea);
          out.writeInt(bytes);
          out.writeShort(chunks.size());
          for (int i = 0; i < chunks.size(); i++) {
            Frames.writeHandle(out, chunks.get(i).token().handle());
            out.write(secrets.get(i).clientProof());
          }
        });
  }

  @Override
  public void getBlock(
      Segment segment, byte[] vector, Plea plea, Consumer<Boolean> then, LongConsumer busy) {
    int request = ++lastRequest;
    send(
        (out, session) -> {
          byte[] asked = BlockRequest.of(segment, vector).toBytes();
          Session.Secrets secrets = session.secretsOf(Blocks.tokensIn(segment, vector), asked);
          int bytes = Grid.of(segment.chunks()).blockBytes();
          Reading reading =
              (in, same) -> {
                int mark = in.readUnsignedByte();
                if (mark != 0) {
                  Decoder.Block block =
                      new Decoder.Block(
                          vector,
                          readSealed(in, same, secrets, bytes),
                          peer,
                          mark == Frames.FIRST_HAND);
                  requireNonNull(station.blocks()).add(segment, block);
                }
                return new Outcome(mark == 0 ? 0 : bytes, () -> then.accept(mark != 0));
              };
          expected.put(request, new Expected(Frames.CODED, bytes, reading, busy));
          Frames.begin(out, Frames.BLOCK, request);
          Frames.writePlea(out, plea);
          out.write(asked);
          out.write(secrets.clientProof());
        });
  }

  @Override
  public void close() {
    Frames.close(socket);
  }

  private void send(Message message) {
    if (!unsent.offer(message)) {
      close();
    }
  }

  private void run() {
    boolean lied = false;
    try (socket) {
      long start = System.nanoTime();
      socket.connect(peer, CONNECT_MILLIS);
      long rtt = System.nanoTime() - start;
      mailbox.post(() -> listener.connected(rtt));
      converse(Frames.input(socket), Frames.output(socket));
    } catch (Lie e) {
      lied = true;
      LOG.warn("Dropped the peer at {}: {}", peer.getAddress().getHostAddress(), e.getMessage());
    } catch (IOException | InterruptedException e) {
      LOG.debug("The connection to {} has ended", peer, e);
    } finally {
      boolean blame = lied;
      station.loop().execute(() -> listener.closed(blame));
    }
  }

  private void converse(Frames.Input in, DataOutputStream out)
      throws IOException, InterruptedException {
    byte[] nonce = Session.newNonce();
    out.writeInt(Frames.MAGIC);
    out.write(nonce);
    out.writeShort(station.port());
    out.writeBoolean(station.uploads());
    out.flush();
    socket.setSoTimeout(Frames.HELLO_MILLIS);
    Session session = new Session(nonce, Frames.readHello(in));
    socket.setSoTimeout(0); // The scheduler closes a link that is late or idle.
    Thread writer = Daemons.thread("peer-ask", () -> write(out, session));
    writer.start();
    try {
      read(in, session);
    } finally {
      writer.interrupt();
    }
  }

  private void write(DataOutputStream out, Session session) {
    try (socket) {
      while (true) {
        unsent.take().write(out, session);
        writeUnsent(out, session);
      }
    } catch (IOException | InterruptedException e) {
      // The reader finds the socket closed, and reports it.
    }
  }

  void writeUnsent(DataOutputStream out, Session session) throws IOException {
    for (Message next = unsent.poll(); next != null; next = unsent.poll()) {
      next.write(out, session);
    }
    out.flush();
  }

  void read(Frames.Input in, Session session) throws IOException, InterruptedException {
    Map<Integer, Offer> offers = new LinkedHashMap<>();
    for (int type = in.read(); type >= 0; type = in.read()) {
      int number = in.readInt();
      if (type == Frames.OFFER) {
        offers.put(number, Frames.readOffer(in));
        if (in.isDrained() || offers.size() >= OFFERS_AT_ONCE) {
          pass(offers);
        }
      } else {
        pass(offers);
        readAnswer(in, session, type, expected.remove(number));
      }
    }
  }

  /** Offers that came together wake the loop once. */
  private void pass(Map<Integer, Offer> offers) throws IOException, InterruptedException {
    if (!offers.isEmpty()) {
      Map<Integer, Offer> news = new LinkedHashMap<>(offers);
      offers.clear();
      mailbox.post(() -> news.forEach(listener::offered));
    }
  }

  private void readAnswer(DataInputStream in, Session session, int type, @Nullable Expected request)
      throws IOException, InterruptedException {
    if (request == null || (type != request.type() && type != Frames.BUSY)) {
      throw new Lie("it sent what was not asked for");
    } else if (type == Frames.BUSY) {
      long nanos = in.readUnsignedShort() * Loop.MILLISECOND;
      mailbox.post(() -> request.busy().accept(nanos));
      return;
    }
    Outcome outcome = request.reading().read(in, session);
    station.ledger().add(peer, outcome.bytes(), 0);
    if (!Uploads.isSmall(request.bytes())) {
      send((out, same) -> Frames.begin(out, Frames.GOT, (int) outcome.bytes()));
    }
    mailbox.post(outcome.then());
  }

  private Outcome readChunks(
      DataInputStream in,
      Session session,
      List<Chunk> chunks,
      List<Session.Secrets> secrets,
      Consumer<BitSet> then)
      throws IOException {
    BitSet given = new BitSet();
    List<byte[]> received = new ArrayList<>();
    long bytes = 0;
    for (int i = 0; i < chunks.size(); i++) {
      if (in.readBoolean()) {
        byte[] plain = readSealed(in, session, secrets.get(i), chunks.get(i).length());
        if (!station.shelf().accept(chunks.get(i), plain)) {
          throw new Lie("it sent a chunk that does not match its token");
        }
        given.set(i);
        received.add(plain);
        bytes += plain.length;
      }
    }
    return new Outcome(
        bytes,
        () -> {
          int next = 0;
          for (int i = given.nextSetBit(0); i >= 0; i = given.nextSetBit(i + 1)) {
            station.shelf().deliver(chunks.get(i), received.get(next++));
          }
          then.accept(given);
        });
  }

  private byte[] readSealed(
      DataInputStream in, Session session, Session.Secrets secrets, int length) throws IOException {
    if (!MessageDigest.isEqual(secrets.serverProof(), Frames.readBytes(in, Session.PROOF_BYTES))) {
      throw new Lie("it does not know the token of a chunk that it offered");
    }
    byte[] sealed = length <= ciphertext.length ? ciphertext : new byte[length];
    in.readFully(sealed, 0, length);
    byte[] plain = new byte[length];
    session.crypt(secrets, sealed, length, plain);
    return plain;
  }
}
