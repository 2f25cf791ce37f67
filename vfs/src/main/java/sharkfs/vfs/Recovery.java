package sharkfs.vfs;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.vfs.catalog.Records;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.spool.Draft;
import sharkfs.vfs.spool.Logged;
import sharkfs.vfs.spool.Note;
import sharkfs.vfs.spool.Spool;

/** Rebuilds the drafts that an earlier process left in the spool. */
final class Recovery {
  private static final Logger LOG = LoggerFactory.getLogger(Recovery.class);

  private Recovery() {}

  static void run(Spool spool, Records catalog, Drafts drafts, long self) throws IOException {
    int restored = 0;
    for (Map.Entry<Long, List<Logged>> file : spool.recover().entrySet()) {
      Inode inode = Inode.find(catalog, file.getKey());
      Draft draft = inode == null ? null : rebuild(inode, file.getValue(), self);
      if (draft != null && draft.isChanged()) {
        drafts.restore(file.getKey(), draft);
        restored++;
      } else {
        spool.release(file.getKey(), Long.MAX_VALUE);
      }
    }
    if (restored > 0) {
      LOG.info("Recovered uncommitted changes to {} files from the spool", restored);
    }
  }

  private static Draft rebuild(Inode inode, List<Logged> records, long self) {
    Draft draft = Draft.of(inode.content, inode.version).continuedBy(records);
    // If nobody has ever written the file, a power cut has taken the changes that these follow.
    boolean untouched = inode.writer == 0 && inode.rewrites == 0;
    if (draft.isChanged()
        || untouched
        || inode.writer == self
        || records.stream().anyMatch(record -> record.note().version() == inode.version)) {
      return draft;
    }
    // Another node has written since. What is rebuilt on the old base will go to lost+found.
    for (int i = records.size() - 1; i >= 0; i--) {
      if (records.get(i).note() instanceof Note.Base base) {
        return Draft.of(base.content(), base.version()).continuedBy(records);
      }
    }
    long first = ((Note.Change) records.get(0).note()).previous();
    return Draft.of(Content.EMPTY, first).continuedBy(records);
  }
}
