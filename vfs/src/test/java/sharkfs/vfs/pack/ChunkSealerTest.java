package sharkfs.vfs.pack;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;
import sharkfs.sys.Primitives;

class ChunkSealerTest {
  private static final byte[] NAME = {1};
  private static final byte[] TEXT = "a secret, and again ".repeat(100).getBytes(UTF_8);

  private final ChunkSealer sealer = new ChunkSealer(new byte[] {7});

  @Property(tries = 200, seed = "1")
  void opensWhatItSealed(@ForAll byte[] chunk) throws IOException {
    byte[] sealed = sealer.seal(NAME, chunk);
    assertThat(sealed.length).isLessThanOrEqualTo(chunk.length + ChunkSealer.OVERHEAD);
    assertThat(sealer.open(NAME, sealed, 0, sealed.length, chunk.length)).isEqualTo(chunk);
  }

  @Test
  void compressesAndHides() {
    byte[] sealed = sealer.seal(NAME, TEXT);
    assertThat(sealed).hasSizeLessThan(200).isNotEqualTo(sealer.seal(NAME, TEXT));
    assertThat(new String(sealed, ISO_8859_1)).doesNotContain("secret");
  }

  @Test
  void refusesAnyChangeAnotherNameAndAnotherKey() {
    byte[] sealed = sealer.seal(NAME, TEXT);
    for (int i = 0; i < sealed.length; i++) {
      byte[] changed = sealed.clone();
      changed[i] ^= 1;
      assertRefused(sealer, NAME, changed);
      assertRefused(sealer, NAME, Arrays.copyOf(sealed, i));
    }
    assertRefused(sealer, new byte[] {2}, sealed);
    assertRefused(new ChunkSealer(new byte[] {8}), NAME, sealed);
  }

  @Property(tries = 100, seed = "1")
  void aTokenIsCheckEnoughForAllButTheTag(@ForAll byte[] start, @ForAll boolean compress)
      throws IOException {
    Tokenizer tokenizer = new Tokenizer(NAME, false);
    byte[] chunk = Arrays.copyOf(start, 2 * start.length);
    Token token = tokenizer.tokenOf(chunk, Tokenizer.Visibility.VOLUME);
    ByteBuffer sealed = ByteBuffer.allocateDirect(5 + chunk.length + ChunkSealer.OVERHEAD);
    int length = sealer.seal(token, ByteBuffer.wrap(chunk), 0, chunk.length, compress, sealed, 5);
    byte[] copy = new byte[length];
    sealed.get(5, copy);
    assertThat(sealer.open(token.toBytes(), copy, 0, length, chunk.length)).isEqualTo(chunk);

    ChunkRef ref = new ChunkRef(token, chunk.length, PackId.random(), 0, length);
    ByteBuffer out = ByteBuffer.allocateDirect(3 + chunk.length);
    sealer.open(ref, tokenizer, sealed, 5, out, 3);
    assertThat(out.position(3)).isEqualTo(ByteBuffer.wrap(chunk));
    for (int i = 0; i < length; i++) {
      copy[i] ^= 1;
      try {
        sealer.open(
            ref, tokenizer, ByteBuffer.wrap(copy), 0, out.put(3, new byte[chunk.length]), 3);
        assertThat(out).isEqualTo(ByteBuffer.wrap(chunk));
      } catch (IOException refused) {
        assertThat(i).isLessThan(length - Primitives.TAG_BYTES);
      }
      copy[i] ^= 1;
    }
  }

  private static void assertRefused(ChunkSealer sealer, byte[] name, byte[] sealed) {
    assertThatThrownBy(() -> sealer.open(name, sealed, 0, sealed.length, TEXT.length))
        .isInstanceOf(IOException.class);
  }
}
