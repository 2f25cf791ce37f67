package sharkfs.cache;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;

/** Gives each test a small cache, and numbered chunks to put in it. */
abstract class CacheTestBase {
  static final int CHUNK = 16 << 10;
  static final long LIMIT = 4 << 20;
  static final Tokenizer TOKENIZER = new Tokenizer(new byte[] {1}, false);

  @TempDir Path directory;
  BlockCache cache;

  @BeforeEach
  void open() {
    cache = new BlockCache(directory, LIMIT, TOKENIZER);
  }

  @AfterEach
  void close() throws IOException {
    cache.close();
  }

  void reopen() throws IOException {
    close();
    open();
  }

  void pin(int... numbers) throws IOException {
    PinPass pass = cache.startPinPass();
    for (int number : numbers) {
      assertThat(pass.add(token(number))).isTrue();
    }
    pass.finish();
  }

  void fill(int from, int to) {
    IntStream.range(from, to).forEach(i -> cache.put(token(i), chunk(i)));
  }

  /** A file of the first slab. */
  Path slab(String extension) {
    return directory.resolve("slabs-1/000000000." + extension);
  }

  List<Path> files() throws IOException {
    try (Stream<Path> files = Files.walk(directory)) {
      return files.filter(Files::isRegularFile).sorted().toList();
    }
  }

  long sizeOnDisk() throws IOException {
    return files().stream().mapToLong(file -> file.toFile().length()).sum();
  }

  static void overwrite(Path file, long at, byte[] bytes) throws IOException {
    try (FileChannel channel = FileChannel.open(file, StandardOpenOption.WRITE)) {
      channel.write(ByteBuffer.wrap(bytes), at);
    }
  }

  static byte[] chunk(int number) {
    byte[] chunk = new byte[CHUNK];
    new Random(number).nextBytes(chunk);
    return chunk;
  }

  static List<Token> tokens(int from, int to) {
    return IntStream.range(from, to).mapToObj(CacheTestBase::token).toList();
  }

  static Token token(int number) {
    return TOKENIZER.tokenOf(chunk(number), Tokenizer.Visibility.VOLUME);
  }
}
