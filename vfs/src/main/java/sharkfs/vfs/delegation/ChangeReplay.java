package sharkfs.vfs.delegation;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.cluster.Coherence;
import sharkfs.vfs.cluster.Leases;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.spool.SpoolRecord;
import sharkfs.vfs.spool.StoredRecord;
import sharkfs.vfs.write.LostAndFound;

/** Commits the logged changes that the volume lacks, in order, on whatever state it has now. */
public final class ChangeReplay {
  private static final Logger LOG = LoggerFactory.getLogger(ChangeReplay.class);
  private static final int BYTES_PER_COMMIT = 64 << 10;

  /** What one commit has done. */
  private record Outcome(int changes, List<Long> newFiles, List<String> notices) {}

  private final Journal journal;
  private final Leases leases;
  private final NodeSettings settings;
  private final ChangeLog log;
  private final LostAndFound lostAndFound;

  public ChangeReplay(Coherence coherence, ChangeLog log, LostAndFound lostAndFound) {
    journal = coherence.journal();
    leases = coherence.leases();
    settings = coherence.settings();
    this.log = log;
    this.lostAndFound = lostAndFound;
  }

  /** For what an earlier process left in the spool. If it fails, it can be repeated. */
  public void recover(List<StoredRecord> left) throws IOException {
    log.restore(left);
    run();
  }

  void run() throws IOException {
    Map<Long, Map<Long, SpoolRecord.Deferred>> byNode = new LinkedHashMap<>();
    for (SpoolRecord.Deferred record : log.records()) {
      byNode.computeIfAbsent(record.node(), node -> new HashMap<>()).put(record.previous(), record);
    }
    int changes = 0;
    for (Map.Entry<Long, Map<Long, SpoolRecord.Deferred>> chain : byNode.entrySet()) {
      Outcome outcome;
      do {
        outcome =
            journal.commit(transaction -> next(transaction, chain.getKey(), chain.getValue()));
        changes += outcome.changes();
        outcome.newFiles().stream()
            .filter(file -> !leases.held().has(file))
            .forEach(file -> leases.adopt(file, false));
        outcome.notices().forEach(lostAndFound::notice);
      } while (outcome.changes() > 0);
    }
    log.clear();
    if (changes > 0) {
      LOG.info("Replayed {} uncommitted changes of names from the spool", changes);
    }
  }

  /** {@code byPrevious} has a node's records, each under the id of the one before it. */
  private Outcome next(
      Transaction transaction, long node, Map<Long, SpoolRecord.Deferred> byPrevious)
      throws IOException {
    int start = transaction.bytes();
    ChangeMerger merger = new ChangeMerger(transaction, node, settings, leases.own());
    List<Long> newFiles = new ArrayList<>();
    int changes = 0;
    for (SpoolRecord.Deferred record = byPrevious.get(ChangeLog.position(transaction, node));
        record != null && transaction.bytes() - start < BYTES_PER_COMMIT;
        record = byPrevious.get(record.version())) {
      Change change = ChangeCodec.decode(record.change());
      if (change instanceof Change.Create create) {
        if (create.number() >= InodeNumbers.reserved(transaction)
            || Inode.find(transaction, create.number()) != null) {
          // The rest could be taken for changes to the files that have those numbers now.
          ChangeLog.advance(transaction, node, ThreadLocalRandom.current().nextLong());
          merger.notices.add(
              "the spool's last changes of names went with a rollback of the volume");
          break;
        } else if ((create.file().mode() & Mode.TYPE) == Mode.REGULAR) {
          newFiles.add(create.number());
        }
      }
      merger.merge(change, record.time(), record.version());
      ChangeLog.advance(transaction, node, record.version());
      changes++;
    }
    return new Outcome(changes, newFiles, merger.notices);
  }
}
