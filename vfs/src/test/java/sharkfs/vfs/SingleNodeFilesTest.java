package sharkfs.vfs;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import sharkfs.vfs.cluster.RangeLock;

class SingleNodeFilesTest extends VolumeTestBase {
  private static final int O_RDWR = 2;

  /** The programs hold no lock on the other file, and another node may have taken over. */
  @ParameterizedTest
  @CsvSource({"db-shm, 128, db-wal", "db-shm, 128, db", "lock.mdb, 0, data.mdb"})
  void aDatabaseStopsWhenItsNodeLosesItsLocks(String lockFile, long offset, String dataFile)
      throws IOException {
    TestNode node = testVolume.join(1);
    long locks = node.put(lockFile, new byte[0]);
    long data = node.put(dataFile, new byte[0]);
    long unrelated = node.put("unrelated", new byte[0]);
    long dataHandle = open(node, data);
    long unrelatedHandle = open(node, unrelated);
    RangeLock lock = new RangeLock(false, false, offset, offset, 1, open(node, locks), 0);
    node.vfs.locks().lock(locks, lock, null);
    write(node, data, dataHandle);

    node.vfs.locks().sessionLost();

    assertThatThrownBy(() -> write(node, data, dataHandle)).hasMessageContaining("cut off");
    assertThatThrownBy(() -> node.vfs.locks().lock(locks, lock, null))
        .hasMessageContaining("cut off");
    write(node, unrelated, unrelatedHandle);
  }

  private static long open(TestNode node, long file) throws IOException {
    return node.vfs.opens().open(file, O_RDWR).handle();
  }

  private static void write(TestNode node, long file, long handle) throws IOException {
    node.files.write(file, handle, 0, ByteBuffer.allocate(1), false);
  }
}
