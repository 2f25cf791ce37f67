package sharkfs.vfs;

import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.vfs.TestNode.random;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.ops.FileIo;

class CachedReadTest extends VolumeTestBase {
  private static final int SIZE = 3 << 20;

  @Test
  void anyRangeIsRightAcrossHolesEditsAndDamagedChunks() throws IOException {
    Random random = new Random(1);
    TestNode node = testVolume.open(1, Tuning.DEFAULT);
    byte[] data = random(1, SIZE);
    long file = node.put("file", data);
    node.fsync(file);
    ByteBuffer out = ByteBuffer.allocateDirect(1 << 20);
    byte[] garbage = random(2, out.capacity());

    for (int step = 0; step < 100; step++) {
      int length = 1 + random.nextInt(100_000);
      int at = random.nextInt(SIZE - length);
      switch (step % 20) {
        case 0 -> {
          node.files.allocate(file, 0, at, length, FileIo.Allocation.PUNCH_HOLE);
          Arrays.fill(data, at, at + length, (byte) 0);
        }
        case 1 -> {
          byte[] edit = random(step + 10, length);
          node.write(file, at, edit);
          System.arraycopy(edit, 0, data, at, length);
        }
        case 5 -> node.fsync(file);
        case 8, 12 -> damageCache(random);
        default -> {}
      }
      int wanted = Math.min(SIZE - at, 1 + random.nextInt(out.capacity() - 16));
      out.clear().put(garbage).position(16).limit(16 + wanted);
      node.files.read(file, at, out);
      assertThat(out.flip().position(16)).isEqualTo(ByteBuffer.wrap(data, at, wanted));
    }
    assertThat(node.volume.health().bytesFromOrigin()).isBetween(1L, SIZE / 2L);
  }

  private void damageCache(Random random) throws IOException {
    Path slab = testVolume.home(1).resolve("cache/slabs-1/000000000.data");
    try (FileChannel channel = FileChannel.open(slab, StandardOpenOption.WRITE)) {
      channel.write(ByteBuffer.allocate(8), random.nextLong(channel.size() - 8));
    }
  }
}
