package sharkfs.backends;

import java.io.IOException;
import java.util.List;

/** The uploads of one value's shards, which have begun. */
interface Placing extends AutoCloseable {
  /** Names a shard's object. */
  interface Naming {
    ObjectName of(int backend, int index);
  }

  /** Returns the shards that the record is to name. */
  List<ValueRecord.Shard> await() throws IOException;

  /** Whether a record may name the new shards. If not, closing deletes them. */
  void keep(boolean keep);

  @Override
  void close();
}
