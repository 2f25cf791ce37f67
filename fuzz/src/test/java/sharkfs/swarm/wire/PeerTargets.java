package sharkfs.swarm.wire;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.BitSet;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.coral.CoralIndex;
import sharkfs.fuzz.Bytes;
import sharkfs.fuzz.StepLoop;
import sharkfs.fuzz.Target;
import sharkfs.net.EventLoop;
import sharkfs.net.PendingConnections;
import sharkfs.net.RateLimit;
import sharkfs.swarm.coding.BlockLayout;
import sharkfs.swarm.model.Chunk;
import sharkfs.swarm.model.Offer;
import sharkfs.swarm.model.Segment;
import sharkfs.swarm.model.Strategy;
import sharkfs.swarm.model.SwarmDemand;
import sharkfs.swarm.schedule.PeerLink;
import sharkfs.swarm.schedule.RequestPriority;
import sharkfs.swarm.schedule.Scheduler;
import sharkfs.swarm.schedule.SchedulerIo;
import sharkfs.vfs.pack.GaloisField;

/** Both ends of a connection between peers, each with a real scheduler behind it. */
public final class PeerTargets {
  private static final byte[] NONCE = new byte[ConnectionKeys.NONCE_BYTES];
  private static final byte[] BYTES = new byte[20];
  private static final Tokenizer TOKENIZER = new Tokenizer(new byte[] {1}, false);
  private static final Token TOKEN = TOKENIZER.tokenOf(BYTES, Tokenizer.Visibility.VOLUME);
  private static final InetSocketAddress PEER =
      new InetSocketAddress(InetAddress.getLoopbackAddress(), 1);

  private static final RequestPriority PRIORITY =
      new RequestPriority(false, true, 30_000_000, 0, 1, 2, 3);

  private record FakeChunk(Token token, int length) implements Chunk {}

  private PeerTargets() {}

  public static List<Target> all() throws IOException {
    return List.of(
        Target.of("peer-requests", input -> new Node().serve(input), Bytes.of(PeerTargets::ask)),
        Target.of("peer-answers", input -> new Node().hear(input), Bytes.of(PeerTargets::answer)));
  }

  private static void ask(DataOutputStream out) throws IOException {
    out.write(
        Frames.hello(NONCE, Frames.CLIENT_HELLO_BYTES).putShort((short) 1).put((byte) 1).array());
    Frames.write(
        out,
        Frames.ASK,
        1,
        body -> {
          body.writeShort(2);
          Frames.writeChunkId(body, TOKEN.chunkId());
          Frames.writeChunkId(body, new ChunkId(1, 2));
        });
    Frames.write(out, Frames.URGE, 1, body -> body.write(new byte[] {0, 1, 3}));
    Frames.write(
        out,
        Frames.GET,
        1,
        body -> {
          Frames.writePriority(body, PRIORITY);
          body.writeInt(BYTES.length);
          body.writeShort(1);
          Frames.writeChunkId(body, TOKEN.chunkId());
          body.write(new byte[ConnectionKeys.PROOF_BYTES]);
        });
    Frames.write(
        out,
        Frames.BLOCK,
        2,
        body -> {
          Frames.writePriority(body, PRIORITY);
          body.write(
              new BlockRequest(List.of(TOKEN.chunkId()), new int[] {BYTES.length}, new byte[] {1})
                  .toBytes());
          body.write(new byte[ConnectionKeys.PROOF_BYTES]);
        });
    Frames.write(out, Frames.GOT, 1, body -> {});
    Frames.write(out, Frames.FORGET, 1, body -> {});
  }

  private static void answer(DataOutputStream out) throws IOException {
    ConnectionKeys.Secrets secrets = new ConnectionKeys(NONCE, NONCE).secretsOf(TOKEN);
    byte[] ciphertext = new byte[BYTES.length];
    secrets.crypt(ByteBuffer.wrap(BYTES), 0, BYTES.length, ByteBuffer.wrap(ciphertext), 0);
    BitSet first = BitSet.valueOf(new byte[] {1});
    Offer early = new Offer(first, new BitSet(), 0, 0, List.of(), List.of());
    Offer late =
        new Offer(
            first,
            BitSet.valueOf(new byte[] {6}),
            0,
            1 << 20,
            List.of(new byte[BlockLayout.MAX_BLOCKS]),
            List.of(PEER));
    out.write(Frames.hello(NONCE, Frames.SERVER_HELLO_BYTES).array());
    Frames.write(out, Frames.OFFER, 1, body -> Frames.writeOffer(body, early));
    Frames.write(
        out,
        Frames.CHUNKS,
        1,
        body -> {
          body.writeByte(1);
          body.write(secrets.serverProof());
          body.write(ciphertext);
        });
    Frames.write(out, Frames.OFFER, 1, body -> Frames.writeOffer(body, late));
  }

  /** Gives its end one part of the input at a time, and lets the node react to each. */
  private static final class Script implements Pipe {
    private final StepLoop loop;
    private End end;
    private IOException cause;
    private boolean closed;
    int written;

    Script(StepLoop loop) {
      this.loop = loop;
    }

    void play(byte[] input) {
      ByteBuffer rest = ByteBuffer.wrap(input);
      for (loop.pass(EventLoop.MILLISECOND);
          rest.hasRemaining() && !closed;
          loop.pass(EventLoop.MILLISECOND)) {
        loop.execute(() -> feed(rest));
      }
      loop.execute(() -> end.closed(cause));
      loop.pass(10 * EventLoop.SECOND);
    }

    private void feed(ByteBuffer rest) {
      int count = Math.min(end.bytesWanted(), rest.remaining());
      try {
        end.read(rest.slice(rest.position(), count));
      } catch (IOException e) {
        cause = e;
        closed = true;
      }
      rest.position(rest.position() + count);
    }

    @Override
    public void start(End user) {
      end = user;
      loop.execute(user::opened);
    }

    @Override
    public boolean write(ByteBuffer bytes) {
      written += bytes.remaining();
      return true;
    }

    @Override
    public void resume() {}

    @Override
    public void close() {
      closed = true;
    }
  }

  /** A node whose origin never answers, and whose links reach no network. */
  private static final class Node implements SchedulerIo, LocalChunks {
    private final StepLoop loop = new StepLoop();
    private final ConnectionContext context =
        new ConnectionContext(
            loop,
            loop::execute,
            this,
            new CodedBlocks(loop, new GaloisField(), this),
            new PeerTraffic(),
            1,
            true);
    private final CoralIndex index =
        new CoralIndex(
            new CoralIndex.Environment(loop, new Random(1), () -> 1, (to, datagram) -> {}),
            7,
            1,
            false);
    private final Scheduler scheduler =
        new Scheduler(
            new Scheduler.Context(loop, new Random(1), index, this, null, true, Strategy.DEFAULT));
    private final Script script = new Script(loop);
    private boolean hasChunk;

    void serve(byte[] input) throws IOException {
      hasChunk = true;
      PendingConnections.Slot slot =
          new PendingConnections(1, Duration.ZERO, loop::now).admit(PEER, script::close);
      InboundConnection.Shared shared =
          new InboundConnection.Shared(context, scheduler, RateLimit.NONE, closed -> {});
      script.start(new InboundConnection(shared, script, PEER.getAddress(), slot));
      script.play(input);
      if (script.written <= Frames.SERVER_HELLO_BYTES) {
        throw new IOException("nothing was answered");
      }
    }

    void hear(byte[] input) throws IOException {
      List<Chunk> chunks =
          Stream.of(TOKEN, new Token(1, 1, 1, 1), new Token(2, 2, 2, 2))
              .<Chunk>map(
                  token ->
                      new FakeChunk(token, token.equals(TOKEN) ? BYTES.length : Rabin.MAX_CHUNK))
              .toList();
      Segment large =
          Segment.whole(
              Stream.concat(
                      chunks.stream(),
                      IntStream.range(3, 20)
                          .mapToObj(i -> new FakeChunk(new Token(i, 0, 0, 0), Rabin.MAX_CHUNK)))
                  .toList());
      loop.execute(() -> scheduler.askedBy(PEER));
      loop.pass(EventLoop.SECOND);
      loop.execute(() -> scheduler.fetch(large, List.of()));
      script.play(input);
      if (!hasChunk) {
        throw new IOException("no chunk came");
      }
    }

    @Override
    public boolean has(ChunkId chunk) {
      return hasChunk && chunk.equals(TOKEN.chunkId());
    }

    @Override
    public boolean needs(Chunk chunk, ChunkId chunkId) {
      return !has(chunkId);
    }

    @Override
    public void fetchFromOrigin(
        List<Chunk> chunks, SwarmDemand demand, Consumer<@Nullable IOException> then) {}

    @Override
    public void giveUp(List<Chunk> chunks, IOException cause) {}

    @Override
    public PeerLink connect(InetSocketAddress peer, PeerLink.Listener listener) {
      Script pipe = script.end == null ? script : new Script(loop);
      OutboundConnection link = new OutboundConnection(context, pipe, peer, listener, NONCE);
      pipe.start(link);
      return link;
    }

    @Override
    public @Nullable Token tokenOf(ChunkId chunk) {
      return has(chunk) ? TOKEN : null;
    }

    @Override
    public byte[] read(Token token) {
      throw new AssertionError("a chunk is given without proof");
    }

    @Override
    public boolean read(Token token, ByteBuffer out) {
      throw new AssertionError("a chunk is given without proof");
    }

    @Override
    public boolean matches(Token token, ByteBuffer chunk) {
      return TOKENIZER.matches(token, chunk, chunk.position(), chunk.remaining());
    }

    @Override
    public void store(List<Token> tokens, List<ByteBuffer> chunks) {
      assertThat(chunks).allMatch(ByteBuffer.wrap(BYTES)::equals);
    }

    @Override
    public void settle(List<? extends Chunk> chunks) {
      hasChunk |= !chunks.isEmpty();
    }
  }
}
