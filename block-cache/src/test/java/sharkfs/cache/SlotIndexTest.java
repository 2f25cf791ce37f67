package sharkfs.cache;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import sharkfs.chunker.Token;

class SlotIndexTest {
  @Test
  void itAgreesWithAMapOnAndOffTheHeap() {
    Random random = new Random(1);
    int keys = SlotIndex.ON_HEAP * 2;
    Map<Token, Slot> model = new HashMap<>();
    try (SlotIndex index = new SlotIndex(keys)) {
      for (int step = 0; step < 4 * keys; step++) {
        Token token = new Token(random.nextInt(keys), 0, 0, 0);
        assertThat(index.get(token)).isEqualTo(model.get(token));
        if (random.nextInt(5) == 0) {
          index.remove(token);
          model.remove(token);
        } else {
          Slot slot = new Slot(1, step, 0, random.nextInt(1000), random.nextInt(2));
          index.put(token, slot);
          model.put(token, slot);
        }
      }
      assertThat(index.chunks()).isEqualTo(model.size()).isGreaterThan(SlotIndex.ON_HEAP);
      assertThat(index.bytes()).isEqualTo(model.values().stream().mapToLong(Slot::length).sum());
      index.clear();
      assertThat(model.keySet()).allMatch(token -> index.get(token) == null);
    }
  }
}
