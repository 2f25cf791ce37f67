package sharkfs.backends;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ExpectedReadsTest extends ZooKeeperTestBase {
  @Test
  void eachKeyGetsItsOwnRecordAheadOfTheRead() throws IOException {
    TestStore fixture = fixture(0, 1);
    ValueStore writer = fixture.client(TestStore.NEVER_HEDGING);
    ValueStore reader = fixture.client(TestStore.NEVER_HEDGING);
    List<String> keys = IntStream.range(0, 60).mapToObj(i -> "key-" + i).toList();
    List<Integer> present = List.of(1, 2, 47, 48, 59);
    for (int i : present) {
      writer.put(keys.get(i), ByteBuffer.wrap(TestStore.random(i, i)));
    }
    reader.expectReads(keys);

    // Only a record that was read beforehand can still be found.
    for (int i : present) {
      writer.delete(keys.get(i));
      TestStore.assertRange(reader, keys.get(i), TestStore.random(i, i), 0, i);
    }
    assertThat(reader.contains(keys.get(0))).isFalse();
  }
}
