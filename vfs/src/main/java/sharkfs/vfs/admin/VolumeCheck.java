package sharkfs.vfs.admin;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import sharkfs.backends.ValueStore;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.vfs.gc.Progress;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.pack.WriteIntents;
import sharkfs.vfs.recovery.RecoveryLog;
import sharkfs.vfs.write.WriteGate;

/** The whole of {@code shark fsck}: {@link Fsck} for the data, and then the recovery record. */
public final class VolumeCheck {
  private final ZooKeeperClient zooKeeper;
  private final ValueStore values;
  private final ChunkStore chunks;
  private final Journal journal;
  private final RecoveryLog recovery;
  private final WriteGate gate;
  private final Path scratch;

  /** {@code scratch} is a directory for temporary files. */
  public VolumeCheck(
      ZooKeeperClient zooKeeper,
      ValueStore values,
      ChunkStore chunks,
      Journal journal,
      RecoveryLog recovery,
      WriteGate gate,
      Path scratch) {
    this.zooKeeper = zooKeeper;
    this.values = values;
    this.chunks = chunks;
    this.journal = journal;
    this.recovery = recovery;
    this.gate = gate;
    this.scratch = scratch;
  }

  public Fsck.Report run(Fsck.Options options, Progress progress) throws IOException {
    return options.repair()
        ? gate.pass(() -> repair(options, gate.cancelledOnClose(progress)))
        : withRecordProblems(checkData(options, progress), inspectRecord());
  }

  private Fsck.Report repair(Fsck.Options options, Progress progress) throws IOException {
    recovery.requireNotSuperseded(zooKeeper.timeout());
    Fsck.Report report = checkData(options, progress);
    RecoveryLog.Condition record = inspectRecord();
    if (report.repaired() > 0 || !record.losses().isEmpty()) {
      recovery.write();
      record = inspectRecord();
    }
    return withRecordProblems(report, record);
  }

  private Fsck.Report checkData(Fsck.Options options, Progress progress) throws IOException {
    WriteIntents intents = chunks.intents();
    return intents.run(
        intent -> {
          journal.sync();
          Fsck.Report report =
              new Fsck(values, chunks, scratch, options, progress).check(journal.committed());
          if (!report.isClean()) {
            // It is no damage if a collection took what was deleted after the check began.
            intents.participate();
            intent.requireUndisturbed();
          }
          return report;
        });
  }

  private RecoveryLog.Condition inspectRecord() throws IOException {
    return recovery.inspect(true, zooKeeper.timeout());
  }

  /** Backends that do not answer show in what is said of their shards. */
  private static Fsck.Report withRecordProblems(Fsck.Report report, RecoveryLog.Condition record) {
    List<String> problems = new ArrayList<>(report.problems());
    if (record.problem() != null && record.verdict() != RecoveryLog.Verdict.UNKNOWN) {
      problems.add(0, record.problem());
    } else if (record.atRisk()) {
      problems.add(0, record.describeLosses() + "; --repair writes it again");
    }
    return new Fsck.Report(
        report.files(),
        report.snapshots(),
        report.packs(),
        report.packsRead(),
        report.degraded(),
        report.repaired(),
        report.damagedPaths(),
        problems,
        report.damaged());
  }
}
