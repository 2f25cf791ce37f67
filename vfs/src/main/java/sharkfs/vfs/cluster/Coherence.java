package sharkfs.vfs.cluster;

import java.io.IOException;
import sharkfs.vfs.callback.Callbacks;
import sharkfs.vfs.callback.ReadLeases;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.journal.Journal;

/** What keeps this node's view of files consistent with that of the other nodes. */
public record Coherence(
    NodeSettings settings,
    Journal journal,
    Leases leases,
    FileLocks locks,
    SharedMappings mappings,
    Presence presence,
    Callbacks callbacks) {
  public ReadLeases readLeases() {
    return callbacks.readLeases;
  }

  /** In strict mode, catches up with every earlier commit. */
  public void syncIfStrict() throws IOException {
    if (settings.sharing() == SharingMode.STRICT) {
      journal.sync();
    }
  }

  /** Call it before taking a lease or a lock. */
  public void confirmPresence() throws IOException {
    if (settings.tracksOpenFiles()) {
      presence.confirm();
    }
  }
}
