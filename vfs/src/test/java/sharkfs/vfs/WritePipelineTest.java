package sharkfs.vfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static sharkfs.vfs.TestNode.random;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import sharkfs.chunker.Rabin;
import sharkfs.chunker.Tokenizer;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.manifest.ManifestBuilder;
import sharkfs.vfs.manifest.ManifestPage;
import sharkfs.vfs.manifest.ManifestReader;
import sharkfs.vfs.pack.ChunkRef;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.pack.PackWriter;
import sharkfs.vfs.write.StreamChunker;

/** Runs of many batches, which several threads work on in buffers that are used again. */
class WritePipelineTest extends VolumeTestBase {
  @Test
  void chunksAreThoseOfOnePassOverTheWhole() throws IOException {
    ChunkStore chunks = testVolume.open(1, Tuning.DEFAULT).volume.chunks();
    for (int length : List.of(1, 2049, 256_000, 256_001, 3_000_000, 4_096_001, 20_000_000)) {
      byte[] data = mixed(length);
      List<byte[]> expected = new ArrayList<>();
      for (int at = 0, end; at < length; at = end) {
        end = Rabin.cut(data, at, length);
        expected.add(Arrays.copyOfRange(data, at, end));
      }
      List<ChunkRef> refs = store(chunks, data);
      assertThat(Arrays.deepEquals(chunks.fromBackends(refs).toArray(), expected.toArray()))
          .as("the stored chunks of %d bytes", length)
          .isTrue();
      assertThat(refs).allMatch(chunks::isLocal);
    }
  }

  @Test
  void whatRepeatsIsStoredOnceHoweverFarApart() throws IOException {
    ChunkStore chunks = testVolume.open(1, Tuning.TINY).volume.chunks();
    byte[] data = new byte[6_000_000];
    byte[] part = random(1, 300_000);
    for (int at = 0; at < data.length; at += part.length) {
      System.arraycopy(part, 0, data, at, part.length);
    }
    List<ChunkRef> refs = store(chunks, data);
    assertThat(refs.stream().distinct())
        .hasSize((int) refs.stream().map(ChunkRef::token).distinct().count())
        .hasSizeLessThan(refs.size() / 10);
  }

  @Test
  void compressionResumesSoonAfterDataThatDoesNotCompress() throws IOException {
    ChunkStore chunks = testVolume.open(1, Tuning.DEFAULT).volume.chunks();
    byte[] data = random(1, 5_000_000);
    byte[] text = text(new Random(2), 3_500_000);
    System.arraycopy(text, 0, data, data.length - text.length, text.length);
    long plainChunksOfText = 0;
    long at = 0;
    for (ChunkRef ref : store(chunks, data)) {
      if (at >= data.length - text.length && ref.sealedLength() > ref.length()) {
        plainChunksOfText++;
      }
      at += ref.length();
    }
    assertThat(plainChunksOfText).isLessThan(8);
  }

  @Test
  void anInputThatFailsPartWayLeavesTheWriterUsable() throws IOException {
    ChunkStore chunks = testVolume.open(1, Tuning.DEFAULT).volume.chunks();
    byte[] data = random(1, 6_000_000);
    StreamChunker.Input failing =
        (at, into) -> {
          if (at > 3_000_000) {
            throw new IOException("a bad sector");
          }
          into.put(data, (int) at, into.remaining());
        };
    List<ChunkRef> refs =
        chunks
            .intents()
            .run(
                intent -> {
                  PackWriter packs = chunks.newWriter(intent);
                  assertThatThrownBy(() -> store(chunks, packs, data.length, failing))
                      .hasMessage("a bad sector");
                  return store(chunks, packs, data.length, inputOf(data));
                });
    assertThat(chunks.fromBackends(refs).stream().mapToInt(chunk -> chunk.length).sum())
        .isEqualTo(data.length);
  }

  private static List<ChunkRef> store(ChunkStore chunks, byte[] data) throws IOException {
    return chunks
        .intents()
        .run(intent -> store(chunks, chunks.newWriter(intent), data.length, inputOf(data)));
  }

  private static List<ChunkRef> store(
      ChunkStore chunks, PackWriter packs, int length, StreamChunker.Input input)
      throws IOException {
    ManifestReader manifests = new ManifestReader(chunks);
    ManifestBuilder builder = new ManifestBuilder(manifests, packs, ManifestBuilder.Shape.DEFAULT);
    StreamChunker.run(length, input, packs, Tokenizer.Visibility.VOLUME, builder);
    ManifestPage root = (ManifestPage) builder.finish();
    packs.finish();
    return manifests.pieces(root, 0, length).stream().map(piece -> piece.span().chunk()).toList();
  }

  private static StreamChunker.Input inputOf(byte[] data) {
    return (at, into) -> into.put(data, (int) at, into.remaining());
  }

  /** Stretches of random bytes, of text and of zeros. */
  private static byte[] mixed(int length) {
    Random random = new Random(length);
    byte[] data = random(length, length);
    for (int at = 0, stretch; at < length; at += stretch) {
      stretch = Math.min(length - at, 1 + random.nextInt(700_000));
      switch (random.nextInt(4)) {
        case 0 -> Arrays.fill(data, at, at + stretch, (byte) 0);
        case 1 -> System.arraycopy(text(random, stretch), 0, data, at, stretch);
        default -> {}
      }
    }
    return data;
  }

  private static byte[] text(Random random, int length) {
    byte[] words = random(0, 1000);
    byte[] text = new byte[length];
    for (int at = 0; at < length; at += 10) {
      System.arraycopy(words, 10 * random.nextInt(100), text, at, Math.min(10, length - at));
    }
    return text;
  }
}
