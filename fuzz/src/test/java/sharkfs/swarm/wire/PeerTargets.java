package sharkfs.swarm.wire;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.BitSet;
import java.util.List;
import java.util.Random;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.Handle;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.coral.Index;
import sharkfs.fuzz.Bytes;
import sharkfs.fuzz.StepLoop;
import sharkfs.fuzz.Target;
import sharkfs.net.Lobby;
import sharkfs.net.Loop;
import sharkfs.net.MemorySocket;
import sharkfs.net.RateLimit;
import sharkfs.swarm.Chunk;
import sharkfs.swarm.Interest;
import sharkfs.swarm.code.Grid;
import sharkfs.swarm.plan.Host;
import sharkfs.swarm.plan.Offer;
import sharkfs.swarm.plan.PeerLink;
import sharkfs.swarm.plan.Plea;
import sharkfs.swarm.plan.Scheduler;
import sharkfs.swarm.plan.Segment;
import sharkfs.swarm.plan.Strategy;
import sharkfs.vfs.pack.GaloisField;

/** Both ends of a connection between peers, each with a real scheduler behind it. */
public final class PeerTargets {
  private static final byte[] NONCE = new byte[Session.NONCE_BYTES];
  private static final byte[] BYTES = new byte[20];
  private static final Tokenizer TOKENIZER = new Tokenizer(new byte[] {1}, false);
  private static final Token TOKEN = TOKENIZER.tokenOf(BYTES, Tokenizer.Audience.VOLUME);
  private static final InetSocketAddress PEER =
      new InetSocketAddress(InetAddress.getLoopbackAddress(), 1);

  private static final Plea PLEA = new Plea(true, 0, 1, 2, 3);

  private record Piece(Token token, int length) implements Chunk {}

  private PeerTargets() {}

  public static List<Target> all() throws IOException {
    return List.of(
        Target.of("peer-requests", input -> new Node().serve(input), Bytes.of(PeerTargets::ask)),
        Target.of("peer-answers", input -> new Node().hear(input), Bytes.of(PeerTargets::answer)));
  }

  private static void ask(DataOutputStream out) throws IOException {
    out.writeInt(Frames.MAGIC);
    out.write(NONCE);
    out.write(new byte[] {0, 1, 1, Frames.ASK, 0, 0, 0, 1, 0, 2});
    Frames.writeHandle(out, TOKEN.handle());
    Frames.writeHandle(out, new Handle(1, 2));
    out.write(new byte[] {Frames.URGE, 0, 0, 0, 1, 0, 1, 3, Frames.GET, 0, 0, 0, 1});
    Frames.writePlea(out, PLEA);
    out.writeInt(BYTES.length);
    out.writeShort(1);
    Frames.writeHandle(out, TOKEN.handle());
    out.write(new byte[Session.PROOF_BYTES]);
    Frames.begin(out, Frames.BLOCK, 2);
    Frames.writePlea(out, PLEA);
    out.write(
        new BlockRequest(List.of(TOKEN.handle()), new int[] {BYTES.length}, new byte[] {1})
            .toBytes());
    out.write(new byte[Session.PROOF_BYTES]);
    Frames.begin(out, Frames.GOT, 1);
    out.write(new byte[] {Frames.FORGET, 0, 0, 0, 1});
  }

  private static void answer(DataOutputStream out) throws IOException {
    Session session = new Session(NONCE, NONCE);
    Session.Secrets secrets = session.secretsOf(TOKEN);
    byte[] ciphertext = new byte[BYTES.length];
    session.crypt(secrets, BYTES, BYTES.length, ciphertext);
    BitSet first = BitSet.valueOf(new byte[] {1});
    Frames.begin(out, Frames.OFFER, 1);
    Frames.writeOffer(out, new Offer(first, new BitSet(), 0, 0, List.of(), List.of()));
    out.write(new byte[] {Frames.CHUNKS, 0, 0, 0, 1, 1});
    out.write(secrets.serverProof());
    out.write(ciphertext);
    Frames.begin(out, Frames.OFFER, 1);
    Frames.writeOffer(
        out,
        new Offer(
            first,
            BitSet.valueOf(new byte[] {6}),
            0,
            1 << 20,
            List.of(new byte[Grid.MAX_BLOCKS]),
            List.of(PEER)));
  }

  /** A node whose origin never answers, and whose links reach no network. */
  private static final class Node implements Host, Shelf {
    private final StepLoop loop = new StepLoop();
    private final Station station =
        new Station(loop, this, new Blocks(loop, new GaloisField(), this), new Ledger(), 1, true);
    private final Index index =
        new Index(new Index.World(loop, new Random(1), () -> 1, (to, datagram) -> {}), 7, 1, false);
    private final Scheduler scheduler =
        new Scheduler(
            new Scheduler.Setting(loop, new Random(1), index, this, null, true, Strategy.DEFAULT));
    private Outbound link;
    private boolean hasChunk;

    void serve(byte[] input) throws IOException {
      hasChunk = true;
      InputStream end =
          new InputStream() {
            @Override
            public int read(byte[] into, int offset, int length) {
              return read();
            }

            @Override
            public int read() {
              awaitWriter();
              return -1;
            }
          };
      MemorySocket socket =
          new MemorySocket(
              new java.io.SequenceInputStream(new ByteArrayInputStream(input), end), null);
      Lobby.Place place = new Lobby(1, Duration.ZERO, loop::now).admit(PEER, socket);
      new Inbound(new Inbound.Shared(station, scheduler, RateLimit.NONE), socket, place).serve();
      loop.pass(Loop.SECOND);
      if (socket.written.size() <= Integer.BYTES + NONCE.length) {
        throw new IOException("nothing was answered");
      }
    }

    void hear(byte[] input) throws IOException, InterruptedException {
      Session session = new Session(NONCE, NONCE);
      List<Chunk> chunks =
          Stream.of(TOKEN, new Token(1, 1, 1, 1), new Token(2, 2, 2, 2))
              .<Chunk>map(
                  token -> new Piece(token, token.equals(TOKEN) ? BYTES.length : Rabin.MAX_CHUNK))
              .toList();
      Segment large =
          Segment.whole(
              Stream.concat(
                      chunks.stream(),
                      IntStream.range(3, 20)
                          .mapToObj(i -> new Piece(new Token(i, 0, 0, 0), Rabin.MAX_CHUNK)))
                  .toList());
      loop.execute(() -> scheduler.askedBy(PEER));
      loop.pass(Loop.SECOND);
      loop.execute(() -> scheduler.fetch(large, List.of()));
      DataOutputStream nowhere = new DataOutputStream(OutputStream.nullOutputStream());
      // A byte at a time, so that the node reacts to each message before the next comes.
      InputStream trickle =
          new java.io.FilterInputStream(new ByteArrayInputStream(input)) {
            @Override
            public int read(byte[] into, int offset, int length) throws IOException {
              loop.pass(Loop.MILLISECOND);
              link.writeUnsent(nowhere, session);
              return super.read(into, offset, Math.min(1, length));
            }

            @Override
            public int available() {
              return 0;
            }
          };
      link.read(Frames.input(new MemorySocket(trickle, null)), session);
      loop.pass(10 * Loop.SECOND);
      if (!hasChunk) {
        throw new IOException("no chunk came");
      }
    }

    /** The end of the input would close the connection before the answers had been written. */
    private static void awaitWriter() {
      Thread[] threads = new Thread[256];
      for (int i = Thread.enumerate(threads) - 1; i >= 0; i--) {
        while (threads[i].getName().equals("peer-out")
            && threads[i].isAlive()
            && threads[i].getState() != Thread.State.WAITING) {
          LockSupport.parkNanos(20_000);
        }
      }
    }

    @Override
    public boolean has(Handle chunk) {
      return hasChunk && chunk.equals(TOKEN.handle());
    }

    @Override
    public boolean needs(Chunk chunk, Handle handle) {
      return !has(handle);
    }

    @Override
    public void fetchFromOrigin(
        List<Chunk> chunks, Interest interest, Consumer<@Nullable IOException> then) {}

    @Override
    public void giveUp(List<Chunk> chunks, IOException cause) {}

    @Override
    public PeerLink connect(InetSocketAddress peer, PeerLink.Listener listener) {
      link = new Outbound(station, peer, listener);
      loop.execute(() -> listener.connected(Loop.MILLISECOND));
      return link;
    }

    @Override
    public @Nullable Token tokenOf(Handle chunk) {
      return has(chunk) ? TOKEN : null;
    }

    @Override
    public byte[] read(Token token) {
      throw new AssertionError("a chunk is given without proof");
    }

    @Override
    public boolean accept(Chunk chunk, byte[] bytes) {
      return TOKENIZER.matches(chunk.token(), bytes);
    }

    @Override
    public void deliver(Chunk chunk, byte[] bytes) {
      assertThat(bytes).isEqualTo(BYTES);
      hasChunk = true;
    }
  }
}
