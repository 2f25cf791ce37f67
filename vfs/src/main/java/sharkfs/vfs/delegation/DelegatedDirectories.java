package sharkfs.vfs.delegation;

import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.config.CurrentFormat;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.write.WritePath;

/** The parts of delegation, each constructed from those before it. */
public final class DelegatedDirectories {
  public final OwnDelegations own;
  public final ChangeLog log;
  public final ChangeReplay replay;
  public final BatchCommitter batches;
  public final Changes changes;

  public DelegatedDirectories(
      KernelState kernel, WritePath writePath, Coherence coherence, CurrentFormat format) {
    NodeSettings settings = coherence.settings();
    own = new OwnDelegations(coherence);
    log = new ChangeLog(writePath.spool(), settings.id());
    replay = new ChangeReplay(coherence, log, writePath.lostAndFound());
    batches = new BatchCommitter(coherence.journal(), log, replay, own, settings.tuning().bursts());
    changes = new Changes(coherence, kernel.inodes(), format, own, log, batches);
  }
}
