package sharkfs.cache;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.chunker.ChunkId;

class SlotIndexTest {
  @ParameterizedTest
  @ValueSource(ints = {10, 950, 40_000})
  void itAgreesWithAMapThroughSplitsAndSaves(int keys) throws IOException {
    Random random = new Random(keys);
    ChunkId[] ids = new ChunkId[keys];
    for (int i = 0; i < keys; i++) {
      ids[i] = new ChunkId(random.nextLong(), random.nextLong());
    }
    Map<ChunkId, Slot> model = new HashMap<>();
    SlotIndex index = new SlotIndex();
    for (int round = 0; round < 4; round++) {
      for (int step = 0; step < Math.max(keys, 5000); step++) {
        ChunkId id = ids[random.nextInt(keys)];
        assertThat(index.get(id)).isEqualTo(model.get(id));
        if (random.nextInt(5) == 0) {
          index.remove(id);
          model.remove(id);
        } else {
          Slot slot = new Slot(random.nextInt(8), step, random.nextInt(1000), random.nextInt(4));
          index.put(id, slot);
          model.put(id, slot);
        }
      }
      int slab = round;
      int before = model.size();
      model.values().removeIf(slot -> slot.slab() == slab);
      assertThat(index.removeIf(slot -> slot.slab() == slab)).isEqualTo(before - model.size());

      index = savedAndLoaded(index);
      model.replaceAll((id, slot) -> slot.pinned() ? slot.withPin(ListEntry.INHERITED_PIN) : slot);
      assertThat(index.chunks()).isEqualTo(model.size());
      assertThat(index.bytes()).isEqualTo(model.values().stream().mapToLong(Slot::length).sum());
      assertThat(index.pinnedBytes())
          .isEqualTo(model.values().stream().filter(Slot::pinned).mapToLong(Slot::length).sum());
    }

    index.clear();
    index.put(new ChunkId(0, 0), new Slot(0, 0, 0, 0));
    assertThat(index.get(new ChunkId(0, 0))).isEqualTo(new Slot(0, 0, 0, 0));
    for (ChunkId id : ids) {
      assertThat(index.get(id)).isNull();
    }
  }

  private static SlotIndex savedAndLoaded(SlotIndex index) throws IOException {
    ByteBuffer saved = ByteBuffer.allocate((int) index.savedBytes());
    index.save(saved::put);
    saved.flip();
    SlotIndex loaded = new SlotIndex();
    loaded.load(
        bytes -> {
          int length = bytes.remaining();
          bytes.put(saved.slice(saved.position(), length));
          saved.position(saved.position() + length);
        },
        saved.limit());
    return loaded;
  }
}
