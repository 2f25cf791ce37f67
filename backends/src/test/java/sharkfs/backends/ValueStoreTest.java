package sharkfs.backends;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.backends.zk.Coordinator;
import sharkfs.backends.zk.EmbeddedZooKeeper;
import sharkfs.backends.zk.Membership;
import sharkfs.backends.zk.Secret;

class ValueStoreTest {
  private static final Secret SECRET = new Secret(new byte[] {1});
  private static final byte[] VALUE = "the only copy".getBytes(UTF_8);

  @TempDir Path directory;
  private EmbeddedZooKeeper server;
  private Coordinator coordinator;
  private final List<Backend> backends = new ArrayList<>();
  private ValueStore store;

  @BeforeEach
  void start() throws IOException {
    server = new EmbeddedZooKeeper(directory.resolve("zk"), SECRET);
    coordinator = new Coordinator(server.endpoint(), "v", SECRET, Duration.ofSeconds(20));
    new Membership(coordinator).found(SECRET, new byte[0]);
    ValueStore.format(coordinator);
    for (String name : List.of("a", "b", "c")) {
      backends.add(new DirectoryBackend(Files.createDirectory(directory.resolve(name))));
    }
    store = new ValueStore(coordinator, backends, 1);
  }

  @AfterEach
  void stop() throws IOException {
    store.close();
    coordinator.close();
    server.close();
  }

  @Test
  void writesOneMoreCopyThanFaults() throws IOException {
    store.put("abc1", ByteBuffer.wrap(VALUE));
    assertThat(objects()).hasSize(2);
    assertThat(store.<byte[]>read("abc1", 4, 4, bytes -> bytes)).asString(UTF_8).isEqualTo("only");
    List<String> keys = new ArrayList<>();
    store.forEachKey(keys::add);
    assertThat(keys).containsExactly("abc1");
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void masksOneBadCopyAndNamesTwo(int first) throws IOException {
    store.put("abc1", ByteBuffer.wrap(VALUE));
    List<Path> copies = objects();
    Files.write(copies.get(first), new byte[VALUE.length]);
    assertThat(read("abc1")).isEqualTo(VALUE);
    Files.write(copies.get(1 - first), new byte[1]);
    assertThatThrownBy(() -> read("abc1")).hasMessageContainingAll("too short", "wrong bytes");
  }

  @Test
  void writesAroundOneMissingBackendButNotTwo() throws IOException {
    Files.delete(directory.resolve("a"));
    for (int i = 0; i < 12; i++) {
      store.put("abc" + i, ByteBuffer.wrap(VALUE));
    }
    assertThat(objects()).hasSize(24);
    Files.move(directory.resolve("b"), directory.resolve("gone"));
    assertThatThrownBy(() -> store.put("def", ByteBuffer.wrap(VALUE)))
        .hasMessageContainingAll(backends.get(0).url(), backends.get(1).url());
    assertThat(store.contains("def")).isFalse();
  }

  @Test
  void explainsTooFewBackends() {
    assertThatThrownBy(() -> ValueStore.checkRedundancy(2, 1)).hasMessageContaining("takes 3");
  }

  private byte[] read(String key) throws IOException {
    return store.read(
        key,
        0,
        VALUE.length,
        bytes -> {
          if (!Arrays.equals(bytes, VALUE)) {
            throw new IOException("wrong bytes");
          }
          return bytes;
        });
  }

  private List<Path> objects() throws IOException {
    try (Stream<Path> files = Files.walk(directory)) {
      return files.filter(f -> f.getFileName().toString().length() == 32).sorted().toList();
    }
  }
}
