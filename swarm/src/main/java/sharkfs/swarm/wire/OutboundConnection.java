package sharkfs.swarm.wire;

import static java.util.Objects.requireNonNull;

import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;
import sharkfs.net.EventLoop;
import sharkfs.net.SelectorLoop;
import sharkfs.swarm.coding.BlockLayout;
import sharkfs.swarm.coding.SegmentDecoder;
import sharkfs.swarm.model.Chunk;
import sharkfs.swarm.model.Segment;
import sharkfs.swarm.schedule.PeerLink;
import sharkfs.swarm.schedule.RequestPriority;
import sharkfs.sys.BufferPool;

/** The asking end of a connection. Answers are deciphered and checked by the workers. */
public final class OutboundConnection implements PeerLink, Pipe.End, FrameReader.Listener {
  private static final Logger LOG = LoggerFactory.getLogger(OutboundConnection.class);
  private static final long CONNECT_TIMEOUT = 3 * EventLoop.SECOND;
  private static final int MAX_UNSENT = 4096;

  /** Room for an offer, or a refusal. */
  private static final int MAX_NOTICE = 4 << 10;

  private interface Message {
    void write(DataOutputStream out, ConnectionKeys keys) throws IOException;
  }

  /** Processes an answer on a worker, and returns what the loop is to do then. */
  private interface Reading {
    Runnable read(ByteBuffer answer) throws IOException;
  }

  private record Expected(
      int type, boolean small, int parts, int bytes, Reading reading, LongConsumer busy) {
    int longestAnswer() {
      return parts * (1 + ConnectionKeys.PROOF_BYTES) + bytes;
    }
  }

  /** What the peer sent cannot be an accident of the network. */
  private static final class BadDataException extends IOException {
    BadDataException(String what) {
      super(what);
    }
  }

  private final ConnectionContext context;
  private final EventLoop loop;
  private final InetSocketAddress peer;
  private final Listener listener;
  private final Pipe pipe;
  private final FrameReader frameReader = new FrameReader(Frames.SERVER_HELLO_BYTES, this);
  private final byte[] nonce;
  private final List<Message> unsent = new ArrayList<>();
  private final Map<Integer, Expected> expected = new HashMap<>();
  private final long startedAt;
  private @Nullable ConnectionKeys keys;
  private boolean connected;
  private boolean loggedBadData;

  /** Whether the pipe is taken, or a flush is on its way. */
  private boolean sending = true;

  private int lastRequest;

  OutboundConnection(
      ConnectionContext context,
      Pipe pipe,
      InetSocketAddress peer,
      Listener listener,
      byte[] nonce) {
    this.nonce = nonce;
    this.context = context;
    this.pipe = pipe;
    this.peer = peer;
    this.listener = listener;
    loop = context.loop();
    startedAt = loop.now();
  }

  public static PeerLink open(
      ConnectionContext context, SelectorLoop loop, InetSocketAddress peer, Listener listener) {
    OutboundConnection link =
        new OutboundConnection(
            context, SocketPipe.to(peer, loop), peer, listener, ConnectionKeys.newNonce());
    link.pipe.start(link);
    // From the greeting on, it is the scheduler that closes a link which is late or idle.
    loop.after(CONNECT_TIMEOUT, () -> link.closeUnless(link.connected));
    loop.after(CONNECT_TIMEOUT + Frames.HELLO_TIMEOUT, () -> link.closeUnless(link.keys != null));
    return link;
  }

  @Override
  public void ask(int ask, List<ChunkId> chunks) {
    send(
        Frames.ASK,
        ask,
        (out, agreed) -> {
          out.writeShort(chunks.size());
          for (ChunkId chunk : chunks) {
            Frames.writeChunkId(out, chunk);
          }
        });
  }

  @Override
  public void markUrgent(int ask, BitSet chunks) {
    send(Frames.URGE, ask, (out, agreed) -> Frames.writeBits(out, chunks));
  }

  @Override
  public void forget(int ask) {
    send(Frames.FORGET, ask, (out, agreed) -> {});
  }

  @Override
  public void get(
      List<Chunk> chunks, RequestPriority priority, Consumer<BitSet> then, LongConsumer busy) {
    int request = ++lastRequest;
    send(
        Frames.GET,
        request,
        (out, agreed) -> {
          List<ConnectionKeys.Secrets> secrets = new ArrayList<>(chunks.size());
          int bytes = 0;
          for (Chunk chunk : chunks) {
            secrets.add(agreed.secretsOf(chunk.token()));
            bytes += chunk.length();
          }
          Reading reading = answer -> readChunks(answer, chunks, secrets, then);
          expected.put(
              request,
              new Expected(Frames.CHUNKS, priority.small(), chunks.size(), bytes, reading, busy));
          Frames.writePriority(out, priority);
          out.writeInt(bytes);
          out.writeShort(chunks.size());
          for (int i = 0; i < chunks.size(); i++) {
            Frames.writeChunkId(out, chunks.get(i).token().chunkId());
            out.write(secrets.get(i).clientProof());
          }
        });
  }

  @Override
  public void getBlock(
      Segment segment,
      byte[] vector,
      RequestPriority priority,
      Consumer<Boolean> then,
      LongConsumer busy) {
    int request = ++lastRequest;
    send(
        Frames.BLOCK,
        request,
        (out, agreed) -> {
          byte[] asked = BlockRequest.of(segment, vector).toBytes();
          ConnectionKeys.Secrets secrets =
              agreed.secretsOf(CodedBlocks.tokensIn(segment, vector), asked);
          int bytes = BlockLayout.of(segment.chunks()).blockBytes();
          Reading reading =
              answer -> {
                int mark = readMark(answer);
                if (mark != 0) {
                  byte[] block = new byte[bytes];
                  readEncrypted(answer, secrets, ByteBuffer.wrap(block));
                  requireNonNull(context.blocks())
                      .add(
                          segment,
                          new SegmentDecoder.Block(vector, block, peer, mark == Frames.FIRST_HAND));
                  context.traffic().add(peer, bytes, 0);
                }
                return () -> then.accept(mark != 0);
              };
          expected.put(
              request, new Expected(Frames.CODED, priority.small(), 1, bytes, reading, busy));
          Frames.writePriority(out, priority);
          out.write(asked);
          out.write(secrets.clientProof());
        });
  }

  @Override
  public void close() {
    pipe.close();
  }

  @Override
  public void opened() {
    connected = true;
    listener.connected(loop.now() - startedAt);
    ByteBuffer hello = Frames.hello(nonce, Frames.CLIENT_HELLO_BYTES);
    hello.putShort((short) context.port()).put((byte) (context.uploads() ? 1 : 0));
    closeUnless(pipe.write(hello.flip()));
  }

  @Override
  public int bytesWanted() {
    return frameReader.wanted();
  }

  @Override
  public void read(ByteBuffer bytes) throws IOException {
    while (bytes.hasRemaining()) {
      frameReader.feed(bytes);
    }
  }

  @Override
  public void drained() {
    flush();
  }

  @Override
  public void closed(@Nullable IOException cause) {
    if (!(cause instanceof BadDataException)) {
      LOG.debug("The connection to {} has ended", peer, cause);
    } else if (!loggedBadData) {
      loggedBadData = true;
      LOG.warn(
          "Dropped the peer at {}: {}", peer.getAddress().getHostAddress(), cause.getMessage());
    }
    listener.closed(cause instanceof BadDataException);
  }

  @Override
  public void greeted(byte[] greeting) throws IOException {
    keys = new ConnectionKeys(nonce, Frames.readHello(Frames.input(greeting)));
    flush();
  }

  @Override
  public void announced(int type, int number, long length) throws IOException {
    Expected request = expected.get(number);
    boolean isNotice = type == Frames.OFFER || (type == Frames.BUSY && request != null);
    if (!isNotice && (request == null || type != request.type())) {
      throw new BadDataException("it sent what was not asked for");
    } else if (length > (isNotice ? MAX_NOTICE : requireNonNull(request).longestAnswer())) {
      throw new BadDataException("it sent more than was asked for");
    }
  }

  @Override
  public void received(int type, int number, byte[] body) throws IOException {
    if (type == Frames.OFFER) {
      listener.offered(number, Frames.readOffer(Frames.input(body)));
      return;
    }
    Expected request = requireNonNull(expected.remove(number));
    if (type == Frames.BUSY) {
      request.busy().accept(Frames.input(body).readUnsignedShort() * EventLoop.MILLISECOND);
      return;
    } else if (!request.small()) {
      send(Frames.GOT, body.length, (out, agreed) -> {});
    }
    context.workers().execute(() -> loop.execute(process(request, body)));
  }

  private Runnable process(Expected request, byte[] answer) {
    try {
      return request.reading().read(ByteBuffer.wrap(answer));
    } catch (IOException e) {
      return () -> {
        pipe.close();
        // Not left to the pipe, which reports nothing more if the peer has disconnected since.
        closed(e);
      };
    }
  }

  private void closeUnless(boolean condition) {
    if (!condition) {
      pipe.close();
    }
  }

  /** It is sent together with all else that the loop's tasks have for this peer. */
  private void send(int type, int number, Message message) {
    if (unsent.size() >= MAX_UNSENT) {
      pipe.close();
      return;
    }
    unsent.add(
        (out, agreed) -> Frames.write(out, type, number, body -> message.write(body, agreed)));
    if (!sending) {
      sending = true;
      loop.execute(this::flush);
    }
  }

  private void flush() {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try {
      for (Message message : unsent) {
        message.write(new DataOutputStream(bytes), requireNonNull(keys));
      }
      unsent.clear();
      sending = !pipe.write(ByteBuffer.wrap(bytes.toByteArray()));
    } catch (IOException e) {
      pipe.close();
    }
  }

  private Runnable readChunks(
      ByteBuffer answer,
      List<Chunk> chunks,
      List<ConnectionKeys.Secrets> secrets,
      Consumer<BitSet> then)
      throws IOException {
    BitSet given = new BitSet();
    List<Chunk> named = new ArrayList<>();
    List<Token> tokens = new ArrayList<>();
    List<ByteBuffer> received = new ArrayList<>();
    try (BufferPool.Lease plain = BufferPool.SHARED.take(answer.remaining())) {
      int bytes = 0;
      for (int i = 0; i < chunks.size(); i++) {
        if (readMark(answer) != 0) {
          Chunk chunk = chunks.get(i);
          require(answer, chunk.length());
          ByteBuffer opened = plain.bytes().slice(bytes, chunk.length());
          readEncrypted(answer, secrets.get(i), opened);
          if (!context.localChunks().matches(chunk.token(), opened)) {
            throw new BadDataException("it sent a chunk that does not match its token");
          }
          given.set(i);
          named.add(chunk);
          tokens.add(chunk.token());
          received.add(opened);
          bytes += chunk.length();
        }
      }
      context.traffic().add(peer, bytes, 0);
      context.localChunks().store(tokens, received);
    }
    return () -> {
      context.localChunks().settle(named);
      then.accept(given);
    };
  }

  private static int readMark(ByteBuffer answer) throws EOFException {
    require(answer, 1);
    return answer.get() & 0xff;
  }

  /** Fills {@code plain}, and leaves its position at the start. */
  private static void readEncrypted(
      ByteBuffer answer, ConnectionKeys.Secrets secrets, ByteBuffer plain) throws IOException {
    int length = plain.limit();
    require(answer, ConnectionKeys.PROOF_BYTES + length);
    byte[] proof = new byte[ConnectionKeys.PROOF_BYTES];
    answer.get(proof);
    if (!MessageDigest.isEqual(secrets.serverProof(), proof)) {
      throw new BadDataException("it does not know the token of a chunk that it offered");
    }
    secrets.crypt(answer, answer.position(), length, plain, 0);
    answer.position(answer.position() + length);
  }

  private static void require(ByteBuffer answer, int bytes) throws EOFException {
    if (answer.remaining() < bytes) {
      throw new EOFException("an answer is cut short");
    }
  }
}
