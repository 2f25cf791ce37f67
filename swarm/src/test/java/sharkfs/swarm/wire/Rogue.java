package sharkfs.swarm.wire;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import sharkfs.chunker.Handle;
import sharkfs.coral.IndexPort;
import sharkfs.net.Daemons;
import sharkfs.swarm.Shoal;
import sharkfs.swarm.Shoal.Block;
import sharkfs.swarm.plan.Offer;
import sharkfs.swarm.plan.Segment;

/** A peer that announces a segment, offers everything, and then misbehaves. */
final class Rogue implements AutoCloseable {
  enum Trick {
    POLLUTE,
    BUSY,
    WRONG_BYTES,
    WRONG_PROOF,
    STALL,
    LACK,
    DIE_MIDWAY,
    NONSENSE,
    SILENCE
  }

  final CompletableFuture<Void> asked = new CompletableFuture<>();

  private final ServerSocket server = new ServerSocket();
  private final IndexPort index;
  private final Trick trick;
  private final Map<Handle, Block> blocks = new HashMap<>();

  Rogue(Shoal shoal, List<Block> segment, Trick trick) throws IOException {
    this.trick = trick;
    segment.forEach(block -> blocks.put(block.token().handle(), block));
    server.bind(shoal.anyPort);
    // With the key for its id, it is where every lookup of the segment ends.
    long key = Segment.keyOf(segment);
    index =
        new IndexPort(
            (InetSocketAddress) server.getLocalSocketAddress(), key, false, shoal.seeds());
    index.loop().execute(() -> index.index().put(key, home -> {}));
    Daemons.start("rogue", this::accept);
  }

  @Override
  public void close() throws IOException {
    try (server) {
      index.close();
    }
  }

  private void accept() {
    while (!server.isClosed()) {
      try (Socket socket = server.accept()) {
        asked.complete(null);
        serve(Frames.input(socket), Frames.output(socket));
      } catch (IOException e) {
        // The victim has hung up.
      }
    }
  }

  private void serve(DataInputStream in, DataOutputStream out) throws IOException {
    byte[] nonce = Session.newNonce();
    Session session = new Session(Frames.readHello(in), nonce);
    in.skipNBytes(3);
    if (trick == Trick.SILENCE) {
      in.transferTo(OutputStream.nullOutputStream());
    }
    out.writeInt(Frames.MAGIC);
    out.write(nonce);
    for (out.flush(); ; out.flush()) {
      int type = in.readUnsignedByte();
      int number = in.readInt();
      if (type == Frames.ASK) {
        BitSet all = new BitSet();
        all.set(0, in.readUnsignedShort());
        in.skipNBytes((long) all.length() * Handle.BYTES);
        out.writeByte(Frames.OFFER);
        out.writeInt(number);
        Frames.writeOffer(out, new Offer(all, new BitSet(), 0, 0, List.of(), List.of()));
      } else if (type == Frames.BLOCK) {
        Frames.readPlea(in);
        BlockRequest request = BlockRequest.read(in);
        in.skipNBytes(Session.PROOF_BYTES);
        Segment whole = Segment.whole(request.chunks().stream().map(blocks::get).toList());
        Frames.begin(out, Frames.CODED, number);
        out.writeByte(Frames.FIRST_HAND);
        out.write(
            session
                .secretsOf(Blocks.tokensIn(whole, request.vector()), request.toBytes())
                .serverProof());
        out.write(new byte[request.grid().blockBytes()]);
      } else if (type == Frames.GET) {
        Frames.readPlea(in);
        in.readInt();
        List<Block> wanted = new ArrayList<>();
        for (int left = in.readUnsignedShort(); left > 0; left--) {
          wanted.add(blocks.get(Frames.readHandle(in)));
          in.skipNBytes(Session.PROOF_BYTES);
        }
        if (trick == Trick.BUSY) {
          Frames.begin(out, Frames.BUSY, number);
          out.writeShort(50);
        } else if (trick != Trick.STALL) {
          out.writeByte(trick == Trick.NONSENSE ? 99 : Frames.CHUNKS);
          out.writeInt(number);
          for (Block block : wanted) {
            answer(out, session, block);
          }
        }
      }
    }
  }

  private void answer(DataOutputStream out, Session session, Block block) throws IOException {
    out.writeBoolean(trick != Trick.LACK);
    if (trick != Trick.LACK) {
      Session.Secrets secrets = session.secretsOf(block.token());
      byte[] ciphertext = new byte[block.length()];
      session.crypt(secrets, block.bytes(), block.length(), ciphertext);
      if (trick == Trick.WRONG_BYTES) {
        ciphertext[1000] ^= 1;
      }
      out.write(trick == Trick.WRONG_PROOF ? secrets.clientProof() : secrets.serverProof());
      if (trick == Trick.DIE_MIDWAY) {
        out.write(ciphertext, 0, 1000);
        out.flush();
        throw new EOFException();
      }
      out.write(ciphertext);
    }
  }
}
