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
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.chunker.Handle;
import sharkfs.chunker.Rabin;
import sharkfs.net.Daemons;
import sharkfs.swarm.Chunk;
import sharkfs.swarm.plan.Offer;
import sharkfs.swarm.plan.PeerLink;

/** The asking end of a connection. */
public final class Outbound implements PeerLink {
  private static final Logger LOG = LoggerFactory.getLogger(Outbound.class);
  private static final int CONNECT_MILLIS = 3000;
  private static final int MAX_UNSENT = 4096;
  private static final int OFFERS_AT_ONCE = 256;

  private interface Message {
    void write(DataOutputStream out, Session session) throws IOException;
  }

  private record Expected(
      List<Chunk> chunks, List<Session.Secrets> secrets, Consumer<BitSet> then) {}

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
          begin(out, Frames.ASK, ask);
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
          begin(out, Frames.URGE, ask);
          Frames.writeBits(out, chunks);
        });
  }

  @Override
  public void forget(int ask) {
    send((out, session) -> begin(out, Frames.FORGET, ask));
  }

  @Override
  public void get(List<Chunk> chunks, boolean urgent, Consumer<BitSet> then) {
    int request = ++lastRequest;
    send(
        (out, session) -> {
          List<Session.Secrets> secrets = new ArrayList<>(chunks.size());
          for (Chunk chunk : chunks) {
            secrets.add(session.secretsOf(chunk.token()));
          }
          expected.put(request, new Expected(chunks, secrets, then));
          begin(out, Frames.GET, request);
          out.writeBoolean(urgent);
          out.writeShort(chunks.size());
          for (int i = 0; i < chunks.size(); i++) {
            Frames.writeHandle(out, chunks.get(i).token().handle());
            out.write(secrets.get(i).clientProof());
          }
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

  private static void begin(DataOutputStream out, int type, int number) throws IOException {
    out.writeByte(type);
    out.writeInt(number);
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
    byte[] ciphertext = new byte[Rabin.MAX_CHUNK];
    Map<Integer, Offer> offers = new LinkedHashMap<>();
    for (int type = in.read(); type >= 0; type = in.read()) {
      int number = in.readInt();
      if (type == Frames.OFFER) {
        int rank = in.readUnsignedShort();
        offers.put(number, new Offer(Frames.readBits(in), Frames.readBits(in), rank));
        if (in.isDrained() || offers.size() >= OFFERS_AT_ONCE) {
          pass(offers);
        }
      } else if (type == Frames.CHUNKS && expected.containsKey(number)) {
        pass(offers);
        readChunks(in, session, requireNonNull(expected.remove(number)), ciphertext);
      } else {
        throw new Lie("it sent what was not asked for");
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

  private void readChunks(DataInputStream in, Session session, Expected request, byte[] ciphertext)
      throws IOException, InterruptedException {
    BitSet given = new BitSet();
    List<byte[]> received = new ArrayList<>();
    long bytes = 0;
    for (int i = 0; i < request.chunks().size(); i++) {
      if (in.readBoolean()) {
        Chunk chunk = request.chunks().get(i);
        Session.Secrets secrets = request.secrets().get(i);
        if (!MessageDigest.isEqual(
            secrets.serverProof(), Frames.readBytes(in, Session.PROOF_BYTES))) {
          throw new Lie("it does not know the token of a chunk that it offered");
        }
        byte[] plain = new byte[chunk.length()];
        in.readFully(ciphertext, 0, plain.length);
        session.crypt(secrets, ciphertext, plain.length, plain);
        if (!station.shelf().accept(chunk, plain)) {
          throw new Lie("it sent a chunk that does not match its token");
        }
        given.set(i);
        received.add(plain);
        bytes += plain.length;
      }
    }
    station.ledger().add(peer, bytes, 0);
    mailbox.post(
        () -> {
          int next = 0;
          for (int i = given.nextSetBit(0); i >= 0; i = given.nextSetBit(i + 1)) {
            station.shelf().deliver(request.chunks().get(i), received.get(next++));
          }
          request.then().accept(given);
        });
  }
}
