package sharkfs.swarm.wire;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import sharkfs.chunker.ChunkId;
import sharkfs.common.Threads;
import sharkfs.coral.IndexPort;
import sharkfs.swarm.TestSwarm;
import sharkfs.swarm.TestSwarm.TestChunk;
import sharkfs.swarm.model.Offer;
import sharkfs.swarm.model.Segment;

/** A peer that announces a segment, offers everything, and then misbehaves. */
final class MaliciousPeer implements AutoCloseable {
  enum Misbehavior {
    POLLUTE,
    BUSY,
    WRONG_BYTES,
    WRONG_PROOF,
    STALL,
    LACK,
    DIE_MIDWAY,
    NONSENSE,
    ENDLESS,
    CUT_SHORT,
    SILENCE
  }

  final CompletableFuture<Void> asked = new CompletableFuture<>();

  private final ServerSocket server = new ServerSocket();
  private final IndexPort index;
  private final Misbehavior misbehavior;
  private final Map<ChunkId, TestChunk> chunks = new HashMap<>();

  MaliciousPeer(TestSwarm testSwarm, List<TestChunk> segment, Misbehavior misbehavior)
      throws IOException {
    this.misbehavior = misbehavior;
    segment.forEach(chunk -> chunks.put(chunk.token().chunkId(), chunk));
    server.bind(testSwarm.anyPort);
    // With the key for its id, it is where every lookup of the segment ends.
    long key = Segment.keyOf(segment);
    index =
        new IndexPort(
            (InetSocketAddress) server.getLocalSocketAddress(), key, false, testSwarm.seeds());
    index.loop().execute(() -> index.index().put(key, storedAt -> {}));
    Threads.startSmallStack("malicious-peer", this::accept);
  }

  @Override
  public void close() throws IOException {
    try (server) {
      index.close();
    }
  }

  private void accept() {
    while (!server.isClosed()) {
      try (ScriptedPeer client = new ScriptedPeer(server.accept())) {
        asked.complete(null);
        serve(client);
      } catch (IOException e) {
        // The client has disconnected.
      }
    }
  }

  private void serve(ScriptedPeer client) throws IOException {
    byte[] nonce = ConnectionKeys.newNonce();
    ConnectionKeys keys = new ConnectionKeys(Frames.readHello(client.in), nonce);
    client.in.skipNBytes(3);
    if (misbehavior == Misbehavior.SILENCE) {
      client.in.transferTo(OutputStream.nullOutputStream());
    }
    client.out.write(Frames.hello(nonce, Frames.SERVER_HELLO_BYTES).array());
    while (true) {
      ScriptedPeer.Message message = client.receive();
      DataInputStream in = Frames.input(message.body());
      if (message.type() == Frames.ASK) {
        BitSet all = new BitSet();
        all.set(0, in.readUnsignedShort());
        Offer offer = new Offer(all, new BitSet(), 0, 0, List.of(), List.of());
        client.send(Frames.OFFER, message.number(), out -> Frames.writeOffer(out, offer));
      } else if (message.type() == Frames.BLOCK) {
        client.send(Frames.CODED, message.number(), out -> pollute(in, out, keys));
      } else if (message.type() == Frames.GET) {
        misbehave(client, message.number(), out -> answer(in, out, keys));
      }
    }
  }

  private void misbehave(ScriptedPeer client, int number, Frames.Body answer) throws IOException {
    switch (misbehavior) {
      case STALL -> {}
      case BUSY -> client.send(Frames.BUSY, number, out -> out.writeShort(50));
      case NONSENSE -> client.send(99, number, answer);
      case ENDLESS -> client.announce(Frames.CHUNKS, number, Integer.MAX_VALUE);
      case CUT_SHORT -> client.send(Frames.CHUNKS, number, out -> out.writeByte(1));
      case DIE_MIDWAY -> {
        client.announce(Frames.CHUNKS, number, TestChunk.BYTES);
        client.out.write(new byte[1000]);
        throw new EOFException();
      }
      default -> client.send(Frames.CHUNKS, number, answer);
    }
  }

  private void pollute(DataInputStream in, DataOutputStream out, ConnectionKeys keys)
      throws IOException {
    Frames.readPriority(in);
    BlockRequest request = BlockRequest.read(in);
    Segment whole = Segment.whole(request.chunks().stream().map(chunks::get).toList());
    out.writeByte(Frames.FIRST_HAND);
    out.write(
        keys.secretsOf(CodedBlocks.tokensIn(whole, request.vector()), request.toBytes())
            .serverProof());
    out.write(new byte[request.layout().blockBytes()]);
  }

  private void answer(DataInputStream in, DataOutputStream out, ConnectionKeys keys)
      throws IOException {
    Frames.readPriority(in);
    in.readInt();
    for (int left = in.readUnsignedShort(); left > 0; left--) {
      TestChunk chunk = chunks.get(Frames.readChunkId(in));
      in.skipNBytes(ConnectionKeys.PROOF_BYTES);
      out.writeBoolean(misbehavior != Misbehavior.LACK);
      if (misbehavior != Misbehavior.LACK) {
        ConnectionKeys.Secrets secrets = keys.secretsOf(chunk.token());
        byte[] ciphertext = new byte[chunk.length()];
        secrets.crypt(
            ByteBuffer.wrap(chunk.bytes()), 0, chunk.length(), ByteBuffer.wrap(ciphertext), 0);
        if (misbehavior == Misbehavior.WRONG_BYTES) {
          ciphertext[1000] ^= 1;
        }
        out.write(
            misbehavior == Misbehavior.WRONG_PROOF ? secrets.clientProof() : secrets.serverProof());
        out.write(ciphertext);
      }
    }
  }
}
