package sharkfs.swarm.wire;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.chunker.Token;
import sharkfs.common.Threads;
import sharkfs.net.EventLoop;
import sharkfs.swarm.coding.BlockLayout;
import sharkfs.swarm.coding.FiniteField;
import sharkfs.swarm.coding.SegmentDecoder;
import sharkfs.swarm.model.Chunk;
import sharkfs.swarm.model.Segment;
import sharkfs.swarm.schedule.BlockCoder;

/** The coded blocks that this node has, and those that it can make. */
public final class CodedBlocks implements BlockCoder {
  private static final Logger LOG = LoggerFactory.getLogger(CodedBlocks.class);

  /**
   * What it takes to make a block: the tokens of the chunks in it, and its bytes if they are
   * wanted.
   */
  record Recipe(List<Token> tokens, boolean firstHand, Supplier<byte @Nullable []> bytes) {}

  private record Open(Segment segment, SegmentDecoder decoder) {}

  private final EventLoop loop;
  private final FiniteField field;
  private final LocalChunks localChunks;

  /** The scheduler bounds these, by the bytes that it fetches at once. */
  private final Map<Long, Open> open = new ConcurrentHashMap<>();

  public CodedBlocks(EventLoop loop, FiniteField field, LocalChunks localChunks) {
    this.loop = loop;
    this.field = field;
    this.localChunks = localChunks;
  }

  @Override
  public FiniteField field() {
    return field;
  }

  @Override
  public void open(Segment segment) {
    open.put(
        segment.key(),
        new Open(segment, new SegmentDecoder(field, BlockLayout.of(segment.chunks()))));
  }

  @Override
  public void decode(Segment segment, Consumer<Boolean> then) {
    Open blocks = open.get(segment.key());
    Threads.startSmallStack(
        "decode",
        () -> {
          boolean stored = blocks != null && store(segment, blocks.decoder().solve());
          loop.execute(
              () -> {
                if (stored) {
                  localChunks.settle(segment.chunks());
                }
                then.accept(stored);
              });
        });
  }

  @Override
  public void audit(Segment segment, Consumer<List<Polluter>> then) {
    Open blocks = open.remove(segment.key());
    Threads.startSmallStack(
        "decode",
        () -> {
          BlockLayout layout = BlockLayout.of(segment.chunks());
          byte[] whole =
              join(
                  layout,
                  IntStream.range(0, segment.chunks().size()).boxed().toList(),
                  segment.chunks().stream().map(Chunk::token).toList());
          List<Polluter> polluters =
              blocks == null || whole == null
                  ? List.of()
                  : blocks.decoder().wrongBlocks(whole).stream()
                      .map(block -> new Polluter(block.sender(), block.firstHand()))
                      .distinct()
                      .toList();
          polluters.forEach(
              polluter ->
                  LOG.warn(
                      polluter.firstHand()
                          ? "Dropped the peer at {}: it made a wrong coded block"
                          : "The peer at {} passed on a wrong coded block, and is asked for no"
                              + " more",
                      polluter.peer().getAddress().getHostAddress()));
          loop.execute(() -> then.accept(polluters));
        });
  }

  @Override
  public void forget(Segment segment) {
    open.remove(segment.key());
  }

  void add(Segment segment, SegmentDecoder.Block block) {
    Open blocks = open.get(segment.key());
    if (blocks != null) {
      blocks.decoder().add(block);
    }
  }

  /**
   * From the cache if it has all the chunks that count, and else from blocks. Null if neither will
   * do.
   */
  @Nullable Recipe recipeFor(long key, BlockRequest request) {
    BlockLayout layout = request.layout();
    List<Integer> needed = layout.chunksIn(request.vector()).stream().boxed().toList();
    List<Token> cached =
        needed.stream()
            .map(i -> localChunks.tokenOf(request.chunks().get(i)))
            .filter(Objects::nonNull)
            .toList();
    Open blocks = open.get(key);
    if (needed.isEmpty() || request.isTooLarge()) {
      return null;
    } else if (cached.size() == needed.size()) {
      return new Recipe(
          cached,
          true,
          () -> {
            byte[] whole = join(layout, needed, cached);
            return whole == null ? null : layout.mix(field, request.vector(), whole);
          });
    } else if (blocks == null
        || !blocks.segment().chunkIds().equals(request.chunks())
        || !Arrays.equals(
            BlockRequest.of(blocks.segment(), request.vector()).lengths(), request.lengths())) {
      return null;
    }
    return new Recipe(
        tokensIn(blocks.segment(), request.vector()),
        false,
        () -> blocks.decoder().mix(request.vector()));
  }

  static List<Token> tokensIn(Segment segment, byte[] vector) {
    return BlockLayout.of(segment.chunks()).chunksIn(vector).stream()
        .mapToObj(i -> segment.chunks().get(i).token())
        .toList();
  }

  /** Caches the chunks if every one is right, and says whether it did. */
  private boolean store(Segment segment, byte @Nullable [] whole) {
    if (whole == null) {
      return false;
    }
    BlockLayout layout = BlockLayout.of(segment.chunks());
    List<Token> tokens = segment.chunks().stream().map(Chunk::token).toList();
    List<ByteBuffer> chunks = new ArrayList<>();
    for (int i = 0; i < tokens.size(); i++) {
      int start = layout.startOf(i);
      chunks.add(ByteBuffer.wrap(whole).slice(start, layout.startOf(i + 1) - start));
      if (!localChunks.matches(tokens.get(i), chunks.get(i))) {
        return false;
      }
    }
    localChunks.store(tokens, chunks);
    return true;
  }

  /**
   * Lays chunks out in their places. Null if one has gone from the cache, or has another length.
   */
  private byte @Nullable [] join(BlockLayout layout, List<Integer> places, List<Token> tokens) {
    byte[] whole = new byte[layout.blocks() * layout.blockBytes()];
    for (int i = 0; i < places.size(); i++) {
      byte[] chunk = localChunks.read(tokens.get(i));
      int start = layout.startOf(places.get(i));
      if (chunk == null || start + chunk.length != layout.startOf(places.get(i) + 1)) {
        return null;
      }
      System.arraycopy(chunk, 0, whole, start, chunk.length);
    }
    return whole;
  }
}
