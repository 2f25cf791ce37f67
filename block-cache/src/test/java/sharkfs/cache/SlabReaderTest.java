package sharkfs.cache;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.zip.CRC32;
import java.util.zip.CRC32C;
import java.util.zip.Checksum;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;

class SlabReaderTest extends CacheTestBase {
  private static final int FLAGS_AT = 40;
  private static final int CHECKSUM_AT = 44;

  /** A file's chunks, of all sizes, some of which repeat. */
  private record Content(List<Token> tokens, List<ByteBuffer> chunks) {
    static Content of(Random random, int count) {
      List<Token> tokens = new ArrayList<>();
      List<ByteBuffer> chunks = new ArrayList<>();
      for (int i = 0; i < count; i++) {
        if (i > 0 && random.nextInt(8) == 0) {
          int earlier = Math.max(0, i - 1 - random.nextInt(3));
          tokens.add(tokens.get(earlier));
          chunks.add(chunks.get(earlier));
        } else {
          byte[] bytes = new byte[1 + random.nextInt(Rabin.MAX_CHUNK >> random.nextInt(8))];
          random.nextBytes(bytes);
          tokens.add(TOKENIZER.tokenOf(bytes, Tokenizer.Visibility.VOLUME));
          chunks.add(buffer(random, 7 + bytes.length).position(7).put(bytes).position(7));
        }
      }
      return new Content(tokens, chunks);
    }

    Content someRun(Random random) {
      int from = random.nextInt(tokens.size());
      int to = Math.min(tokens.size(), from + 1 + random.nextInt(60));
      return new Content(tokens.subList(from, to), chunks.subList(from, to));
    }

    /** Returns how many chunks came, all of which must be right. */
    int readFrom(BlockCache cache, Random random) {
      ByteBuffer out = buffer(random, 3 + chunks.stream().mapToInt(ByteBuffer::remaining).sum());
      int count = cache.read(tokens, out.position(3));
      int at = 3;
      for (ByteBuffer chunk : chunks.subList(0, count)) {
        assertThat(out.slice(at, chunk.remaining())).isEqualTo(chunk);
        at += chunk.remaining();
      }
      assertThat(out.position()).isEqualTo(at);
      return count;
    }

    private static ByteBuffer buffer(Random random, int size) {
      return random.nextBoolean() ? ByteBuffer.allocate(size) : ByteBuffer.allocateDirect(size);
    }
  }

  @Test
  void aRunIsReadAcrossSlabsUpToWhatIsMissingOrDoesNotFit() {
    fill(0, 20);
    fill(21, 25);
    ByteBuffer out = ByteBuffer.allocateDirect(30 * CHUNK);
    assertThat(cache.read(tokens(0, 25), out)).isEqualTo(20);
    for (int i = 0; i < 20; i++) {
      assertThat(out.slice(i * CHUNK, CHUNK)).isEqualTo(ByteBuffer.wrap(chunk(i)));
    }
    assertThat(cache.read(tokens(0, 20), out.clear().limit(3 * CHUNK - 1))).isEqualTo(2);
    assertThat(out.position()).isEqualTo(2 * CHUNK);
    assertThat(cache.containsAll(tokens(0, 20))).isTrue();
    assertThat(cache.containsAll(tokens(0, 21))).isFalse();
    assertThat(cache.containsAll(tokens(15, 25))).isFalse();
  }

  @Test
  void aRunThatWasReadLatelyIsSpared() {
    fill(0, 240);
    assertThat(cache.read(tokens(2, 12), ByteBuffer.allocateDirect(10 * CHUNK))).isEqualTo(10);
    fill(240, 340);
    assertThat(cache.contains(token(12))).isFalse();
    assertThat(cache.read(tokens(2, 12), ByteBuffer.allocateDirect(10 * CHUNK))).isEqualTo(10);
  }

  @Test
  void onlyTheDamagedChunksOfARunAreDropped() throws IOException {
    fill(0, 8);
    overwrite(slab("data"), 2 * CHUNK + 9, new byte[4]);
    Files.write(slab("data"), Arrays.copyOf(Files.readAllBytes(slab("data")), 8 * CHUNK - 1));
    assertThat(cache.read(tokens(0, 8), ByteBuffer.allocate(8 * CHUNK))).isEqualTo(2);
    assertThat(cache.read(tokens(3, 8), ByteBuffer.allocate(8 * CHUNK))).isEqualTo(4);
    assertThat(cache.stats().chunks()).isEqualTo(6);
  }

  @Test
  void aPinnedChunkDoesNotGetANewChecksumWhenItMoves() throws IOException {
    fill(0, 2);
    pin(0, 1);
    overwrite(slab("data"), 9, new byte[4]);
    fill(2, 400);
    assertThat(slab("data")).doesNotExist();
    assertThat(cache.get(token(0))).isNull();
    assertThat(cache.get(token(1))).isEqualTo(chunk(1));
  }

  @Test
  void recordsThatEndInTheirOwnCrcAreNotTakenForEachOther() throws IOException {
    for (Checksum crc : List.of(new CRC32C(), new CRC32())) {
      byte[] stored = endingInItsCrc(0, crc);
      Token token = TOKENIZER.tokenOf(stored, Tokenizer.Visibility.VOLUME);
      cache.put(token, stored);
      Path data =
          files().stream().filter(file -> file.toString().endsWith(".data")).toList().get(0);
      Files.write(data, endingInItsCrc(1, crc));
      assertThat(cache.get(token)).isNull();
      cache.clear();
    }
  }

  @Test
  void noChunkIsPutWhereAnEntryNamesOneThatAPowerCutLost() throws IOException {
    fill(0, 2);
    close();
    Files.write(slab("data"), chunk(0));
    open();
    reopen();
    fill(2, 3);
    assertThat(slab("data")).hasSize(CHUNK);
    assertThat(cache.get(token(1))).isNull();
    assertThat(cache.containsAll(List.of(token(0), token(2)))).isTrue();
  }

  @Test
  void verifyFindsWhatTheChecksumDoesNot() throws IOException {
    cache.put(token(0), chunk(1));
    assertThat(cache.get(token(0))).isEqualTo(chunk(1));
    assertThat(cache.verify(bytes -> {}).damagedChunks()).isOne();
    assertThat(cache.get(token(0))).isNull();
  }

  @Test
  void chunksOfReleaseOneAreCheckedByTheirTokensAndThenGetChecksums() throws IOException {
    fill(0, 4);
    pin(1);
    close();
    byte[] withChecksums = Files.readAllBytes(slab("list"));
    removeChecksums();
    overwrite(slab("data"), 3 * CHUNK, new byte[4]);
    open();

    assertThat(cache.stats().pinnedBytes()).isEqualTo(CHUNK);
    assertThat(cache.read(tokens(0, 4), ByteBuffer.allocateDirect(4 * CHUNK))).isEqualTo(3);
    Arrays.fill(withChecksums, 3 * ListEntry.BYTES, 4 * ListEntry.BYTES, (byte) 0);
    assertThat(slab("list")).hasBinaryContent(withChecksums);
  }

  @Test
  void theListIsLaidOutAsReleaseOneReadsIt() throws IOException {
    fill(0, 2);
    pin(1);
    ByteBuffer list = ByteBuffer.wrap(Files.readAllBytes(slab("list")));
    for (int i = 0; i < 2; i++) {
      int checksum = crc(list.slice(list.position(), CHECKSUM_AT));
      CRC32 ieee = new CRC32();
      ieee.update(chunk(i));
      int ofChunk = crc(ByteBuffer.wrap(chunk(i))) ^ (int) ieee.getValue();
      assertThat(Token.read(list)).isEqualTo(token(i));
      assertThat(new int[] {list.getInt(), list.getInt(), list.getInt(), list.getInt()})
          .containsExactly(i * CHUNK, CHUNK, (ofChunk & ~1) | i, checksum);
    }
    assertThat(list.hasRemaining()).isFalse();
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3, 4})
  void noDamageGivesAWrongByteOrOutlastsAPut(long seed) throws IOException {
    Random random = new Random(seed);
    Content file = Content.of(random, 800);
    for (int step = 0; step < 150; step++) {
      if (random.nextInt(10) == 0) {
        close();
        damage(random);
        open();
      } else if (random.nextInt(3) == 0) {
        damage(random);
      }
      Content run = file.someRun(random);
      // Each read that stops short has dropped a chunk or found one missing, and the put mends it.
      for (int tries = 0; run.readFrom(cache, random) < run.tokens().size(); tries++) {
        assertThat(tries).isLessThanOrEqualTo(run.tokens().size());
        assertThat(cache.putAll(run.tokens(), run.chunks())).isTrue();
      }
    }
  }

  @Test
  void readersGetRightBytesWhileOthersEvictThem() {
    Content file = Content.of(new Random(0), 1000);
    int hits =
        IntStream.range(0, 4)
            .mapToObj(
                seed ->
                    CompletableFuture.supplyAsync(
                        () -> readAndPut(file, new Random(seed)), task -> new Thread(task).start()))
            .toList()
            .stream()
            .mapToInt(CompletableFuture::join)
            .sum();
    assertThat(hits).isPositive();
    assertThat(cache.stats().problem()).isNull();
  }

  private int readAndPut(Content file, Random random) {
    int hits = 0;
    for (int step = 0; step < 100; step++) {
      Content run = file.someRun(random);
      hits += run.readFrom(cache, random);
      cache.putAll(run.tokens(), run.chunks());
    }
    return hits;
  }

  /** Zeros, a flipped bit, bytes that belong elsewhere, or a file cut short. */
  private void damage(Random random) throws IOException {
    List<Path> files = files();
    Path file = files.isEmpty() ? null : files.get(random.nextInt(files.size()));
    byte[] bytes = file == null ? new byte[0] : Files.readAllBytes(file);
    if (bytes.length == 0) {
      return;
    }
    int at = random.nextInt(bytes.length);
    switch (random.nextInt(4)) {
      case 0 -> overwrite(file, at, new byte[Math.min(512, bytes.length - at)]);
      case 1 -> overwrite(file, at, new byte[] {(byte) (bytes[at] ^ (1 << random.nextInt(8)))});
      case 2 -> {
        byte[] other = Files.readAllBytes(files.get(random.nextInt(files.size())));
        overwrite(file, 0, Arrays.copyOf(other, Math.min(other.length, bytes.length)));
      }
      default -> Files.write(file, Arrays.copyOf(bytes, at));
    }
  }

  private void removeChecksums() throws IOException {
    ByteBuffer list = ByteBuffer.wrap(Files.readAllBytes(slab("list")));
    for (int at = 0; at < list.limit(); at += ListEntry.BYTES) {
      list.putInt(at + FLAGS_AT, list.getInt(at + FLAGS_AT) & 1);
      list.putInt(at + CHECKSUM_AT, crc(list.slice(at, CHECKSUM_AT)));
    }
    Files.write(slab("list"), list.array());
  }

  private static byte[] endingInItsCrc(int number, Checksum crc) {
    byte[] bytes = chunk(number);
    int end = CHUNK - Integer.BYTES;
    crc.reset();
    crc.update(bytes, 0, end);
    ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).putInt(end, (int) crc.getValue());
    return bytes;
  }

  private static int crc(ByteBuffer bytes) {
    CRC32C crc = new CRC32C();
    crc.update(bytes);
    return (int) crc.getValue();
  }
}
