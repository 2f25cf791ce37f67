package sharkfs.vfs;

import java.io.IOException;
import java.time.Clock;
import sharkfs.backends.ValueStore;
import sharkfs.backends.zk.Coordinator;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.manifest.Manifests;
import sharkfs.vfs.pack.ChunkStore;
import sharkfs.vfs.spool.Spool;

/** Wires the parts of an open volume together. */
final class Parts {
  final Clock clock;
  final ValueStore values;
  final ChunkStore chunks;
  final Manifests manifests;
  final Nodes nodes = new Nodes();
  final Journal journal;
  final Inodes inodes;
  final InodeNumbers numbers;
  final Spool spool;
  final Drafts drafts;
  final DraftReader reader;
  final ReadAhead readAhead;
  final LostAndFound lostAndFound;
  final Flusher flusher;
  final WriteBack writeBack;
  final WriteGate gate;
  volatile KernelCaches kernel = KernelCaches.NONE;

  Parts(Coordinator coordinator, ValueStore values, ChunkStore chunks, NodeSettings node)
      throws IOException {
    this.values = values;
    this.chunks = chunks;
    clock = node.clock();
    manifests = new Manifests(chunks);
    spool = new Spool(node.state().resolve("spool"), node.spoolBytes());
    journal = new Journal(coordinator, chunks, node.id(), node.tuning().journal(), nodes);
    inodes = new Inodes(journal, nodes);
    numbers = new InodeNumbers(journal);
    drafts = new Drafts(spool);
    reader = new DraftReader(chunks, manifests);
    readAhead = new ReadAhead(chunks, manifests);
    lostAndFound = new LostAndFound(journal, numbers, clock);
    Rewriter.Tools tools = new Rewriter.Tools(chunks, manifests, reader, node.tuning());
    flusher = new Flusher(journal, nodes, inodes, drafts, tools, lostAndFound, node.id());
    writeBack = new WriteBack(drafts, spool, nodes, flusher, node.tuning(), coordinator.patience());
    gate = new WriteGate(!node.readOnly());
  }
}
