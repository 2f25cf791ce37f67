package sharkfs.swarm.wire;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.function.Function;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import sharkfs.chunker.Token;
import sharkfs.swarm.Shoal;
import sharkfs.swarm.Shoal.Block;
import sharkfs.swarm.Shoal.Fish;
import sharkfs.swarm.code.Grid;
import sharkfs.swarm.code.Span;
import sharkfs.swarm.plan.Plea;
import sharkfs.swarm.plan.Segment;
import sharkfs.swarm.plan.Strategy;

class ProtocolTest {
  private static final byte[] NONCE = new byte[Session.NONCE_BYTES];

  private final List<Block> segment = Block.run(0, 40);
  private final Block block = segment.get(0);
  private Shoal shoal;

  @BeforeEach
  void open(@TempDir Path directory) throws IOException {
    shoal = new Shoal(directory);
  }

  @AfterEach
  void close() throws IOException {
    shoal.close();
  }

  @ParameterizedTest
  @EnumSource(names = "POLLUTE", mode = EnumSource.Mode.EXCLUDE)
  void noRogueFailsARead(Rogue.Trick trick) throws IOException {
    try (Rogue rogue = new Rogue(shoal, segment, trick)) {
      Fish victim = shoal.join(1);
      Shoal.eventually(() -> !victim.peers().report().isEmpty());
      victim.read(segment);
      assertThat(rogue.asked).isCompleted();
      assertThat(victim.swarm().traffic().fromPeers()).isZero();
      assertThat(victim.peers().report().get(0).state().equals("dropped"))
          .isEqualTo(
              Set.of(Rogue.Trick.WRONG_BYTES, Rogue.Trick.WRONG_PROOF, Rogue.Trick.NONSENSE)
                  .contains(trick));
    }
  }

  @Test
  void onlyAFreshProofOfTheTokenGetsAChunk() throws IOException {
    Fish holder = shoal.join(1);
    holder.read(segment);
    byte[][] overheard = new byte[1][];
    byte[] answer =
        request(holder, session -> overheard[0] = session.secretsOf(block.token()).clientProof());
    assertThat(answer).hasSize(1 + Session.PROOF_BYTES + Block.BYTES);
    assertThat(new String(answer, ISO_8859_1))
        .doesNotContain(new String(block.bytes(), 100, 16, ISO_8859_1));

    assertThat(request(holder, session -> overheard[0])).containsExactly(0);
    assertThat(request(holder, session -> session.secretsOf(segment.get(1).token()).clientProof()))
        .containsExactly(0);
    assertThat(request(holder, session -> block.token().handle().toBytes())).containsExactly(0);
  }

  @Test
  void idleStrangersAndGarbageDoNotKeepPeersOut() throws IOException {
    Fish holder = shoal.join(1);
    holder.read(segment);
    Random random = new Random(1);
    List<Socket> strangers = new ArrayList<>();
    try {
      for (int i = 0; i < 170; i++) {
        strangers.add(connect(holder));
        byte[] garbage = new byte[i < 30 ? 200 : 0];
        random.nextBytes(garbage);
        strangers.get(i).getOutputStream().write(garbage);
      }
      Shoal.eventually(() -> isServed(holder));
    } finally {
      strangers.forEach(Frames::close);
    }
  }

  @Test
  void aNodeWithoutUploadsTakesNoConnection() throws IOException {
    Fish taker = shoal.join(1, 0);
    assertThatThrownBy(() -> connect(taker).close()).hasMessageContaining("refused");
  }

  @Test
  void codedBlocksGiveTheSegment() throws IOException {
    shoal.join(1).read(segment);
    shoal.strategy = Strategy.DEFAULT.with(true, Strategy.CHEAP);
    List<Fish> readers = List.of(shoal.join(2), shoal.join(3));
    shoal.awaitAnnounced(segment);
    readers.forEach(reader -> reader.swarm().prefetch(List.of(segment)));
    for (Fish reader : readers) {
      reader.read(segment);
      assertThat(reader.swarm().traffic().fromPeers()).isGreaterThanOrEqualTo(40 * Block.BYTES);
    }
    assertThat(shoal.fetched).hasSize(40);
  }

  /** The rogue's plain chunks are right, so only the comparison can show it up. */
  @Test
  void aPollutedSegmentIsFetchedPlainAndItsPolluterDropped() throws IOException {
    shoal.strategy = Strategy.DEFAULT.with(true, Strategy.CHEAP);
    try (Rogue rogue = new Rogue(shoal, segment, Rogue.Trick.POLLUTE)) {
      Fish victim = shoal.join(1);
      Shoal.eventually(() -> !victim.peers().report().isEmpty());
      victim.read(segment);
      assertThat(rogue.asked).isCompleted();
      Shoal.eventually(() -> victim.peers().report().get(0).state().equals("dropped"));
    }
  }

  @Test
  void aCodedBlockTakesEveryTokenInIt() throws IOException {
    Fish holder = shoal.join(1);
    holder.read(segment);
    Segment whole = Segment.whole(segment);
    byte[] vector = Span.unit(Grid.MAX_BLOCKS, 3);
    List<Token> tokens = Blocks.tokensIn(whole, vector);
    byte[] request = BlockRequest.of(whole, vector).toBytes();
    for (List<Token> known : List.of(tokens, tokens.subList(1, tokens.size()))) {
      try (Socket socket = connect(holder)) {
        DataInputStream in = Frames.input(socket);
        DataOutputStream out = Frames.output(socket);
        Session session = new Session(NONCE, Frames.readHello(in));
        Frames.begin(out, Frames.BLOCK, 1);
        Frames.writePlea(out, new Plea(true, 0, whole.key(), 0, 0));
        out.write(request);
        out.write(session.secretsOf(known, request).clientProof());
        out.flush();
        in.skipNBytes(5);
        assertThat(in.read()).isEqualTo(known.equals(tokens) ? Frames.FIRST_HAND : 0);
      }
    }
  }

  private boolean isServed(Fish holder) {
    try {
      return request(holder, session -> session.secretsOf(block.token()).clientProof()).length > 1;
    } catch (IOException full) {
      return false;
    }
  }

  /** Returns the part of the answer that is about the chunk. */
  private byte[] request(Fish holder, Function<Session, byte[]> prove) throws IOException {
    try (Socket socket = connect(holder)) {
      DataInputStream in = Frames.input(socket);
      DataOutputStream out = Frames.output(socket);
      Session session = new Session(NONCE, Frames.readHello(in));
      out.writeByte(Frames.GET);
      out.writeInt(1);
      Frames.writePlea(out, new Plea(true, 0, 0, 0, 0));
      out.writeInt(Block.BYTES);
      out.writeShort(1);
      Frames.writeHandle(out, block.token().handle());
      out.write(prove.apply(session));
      out.flush();
      in.skipNBytes(5);
      in.mark(1);
      boolean given = in.readBoolean();
      in.reset();
      return in.readNBytes(given ? 1 + Session.PROOF_BYTES + Block.BYTES : 1);
    }
  }

  private static Socket connect(Fish holder) throws IOException {
    Socket socket = new Socket(InetAddress.getLoopbackAddress(), holder.peers().address().port());
    socket.setSoTimeout(30_000);
    socket
        .getOutputStream()
        .write(ByteBuffer.allocate(7 + NONCE.length).putInt(Frames.MAGIC).put(NONCE).array());
    return socket;
  }
}
