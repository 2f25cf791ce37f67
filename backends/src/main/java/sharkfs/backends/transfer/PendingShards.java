package sharkfs.backends.transfer;

import java.io.IOException;
import java.util.List;
import sharkfs.backends.driver.ObjectName;
import sharkfs.backends.record.ValueRecord;

/** The uploads of one value's shards, which have begun. */
public interface PendingShards extends AutoCloseable {
  /** Names a shard's object. */
  interface Naming {
    ObjectName of(int backend, int index);
  }

  /** Returns the shards that the record is to name. */
  List<ValueRecord.Shard> await() throws IOException;

  /** Whether every request has succeeded. One that failed or was overtaken may still be running. */
  boolean allSucceeded();

  /** Whether a record may name the new shards. If not, closing deletes them. */
  void keep(boolean keep);

  @Override
  void close();
}
