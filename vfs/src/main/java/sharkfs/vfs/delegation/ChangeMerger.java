package sharkfs.vfs.delegation;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.Namespace;
import sharkfs.vfs.spool.AttributePatch;
import sharkfs.vfs.write.LostAndFound;

/**
 * Makes a node's changes on a state that others may have changed since, and destroys nothing of
 * theirs. What cannot have its name goes to {@code lost+found} under the same inode, so that later
 * changes follow it there. What cannot be removed stays.
 */
final class ChangeMerger {
  private static final int MAX_NAMES = 64;

  /** What the user should know. */
  final List<String> notices = new ArrayList<>();

  private final Transaction transaction;
  private final long author;
  private final NodeSettings settings;
  private final long lease;

  /** {@code author} is the id under which the changes were first made. */
  ChangeMerger(Transaction transaction, long author, NodeSettings settings, long lease) {
    this.transaction = transaction;
    this.author = author;
    this.settings = settings;
    this.lease = lease;
  }

  /** {@code id} makes its name in {@code lost+found} unique, and hard to guess. */
  void merge(Change change, Instant time, long id) throws IOException {
    try {
      Change merged = adapt(change, id);
      if (merged != null) {
        // Tried aside first, since a change that is refused may have made some of its edits.
        Transaction trial = new Transaction(transaction);
        merged.apply(sceneOf(trial, time));
        boolean outdated = hasChangedSince(trial.groups(), time);
        merged.apply(sceneOf(transaction, outdated ? settings.clock().instant() : time));
      }
    } catch (FsException refusal) {
      notices.add(
          "a change that this node made before it was cut off no longer applies ("
              + refusal.errno()
              + "), and has been left out");
    }
  }

  /** Null if there is nothing left to do. */
  private @Nullable Change adapt(Change change, long id) throws IOException {
    if (change instanceof Change.Create create) {
      Change.Entry place = placeFor(create.parent(), create.name(), id);
      return new Change.Create(
          place.parent(), place.name(), create.number(), create.file(), create.version());
    } else if (change instanceof Change.Link link) {
      if (Inode.find(transaction, link.inode()) == null) {
        throw Errno.ENOENT.exception();
      }
      Change.Entry place = placeFor(link.parent(), link.name(), id);
      return new Change.Link(link.inode(), place.parent(), place.name());
    } else if (change instanceof Change.Remove remove) {
      Change.Entry entry = locate(remove.entry());
      if (entry != null && isWrittenByOthers(entry.inode(), entry.version())) {
        notices.add(entry.name() + " has not been removed, since another node has written to it");
        return null;
      }
      return entry == null ? null : new Change.Remove(entry, remove.directory());
    } else if (change instanceof Change.Rename rename) {
      return adapt(rename, id);
    } else if (change instanceof Change.SetAttributes set
        && isWrittenByOthers(set.inode(), set.version())) {
      AttributePatch all = set.patch();
      return new Change.SetAttributes(
          set.inode(),
          set.version(),
          new AttributePatch(all.permissions(), all.uid(), all.gid(), null, null, null));
    }
    return change;
  }

  private Change adapt(Change.Rename rename, long id) throws IOException {
    Change.Entry from = locate(rename.from());
    Change.Entry to = rename.to().inode() == 0 ? null : locate(rename.to());
    if (from == null || (to == null && rename.mode() == RenameMode.EXCHANGE)) {
      throw Errno.ENOENT.exception();
    } else if (to != null
        && (rename.mode() == RenameMode.EXCHANGE
            || to.inode() == from.inode()
            || isReplaceable(to))) {
      return new Change.Rename(from, to, rename.mode());
    }
    return new Change.Rename(
        from, placeFor(rename.to().parent(), rename.to().name(), id), RenameMode.NO_REPLACE);
  }

  private boolean isReplaceable(Change.Entry entry) throws IOException {
    return Directories.isEmpty(transaction, entry.inode())
        && !isWrittenByOthers(entry.inode(), entry.version());
  }

  /** The name itself if it is vacant, and otherwise one in {@code lost+found}. */
  private Change.Entry placeFor(long parent, Name name, long id) throws IOException {
    if (Inode.find(transaction, parent) != null
        && Directories.find(transaction, parent, name) == null) {
      return new Change.Entry(parent, name, 0, 0);
    }
    DirectoryEntry folder =
        LostAndFound.folder(transaction, new Namespace(transaction, settings.clock().instant()));
    Name rescued = LostAndFound.nameFor(name.bytes(), new SplittableRandom(id).nextLong());
    notices.add(
        name
            + " could not have its name, since another node took that or removed its directory;"
            + " it is "
            + folder.name()
            + "/"
            + rescued);
    return new Change.Entry(folder.inode(), rescued, 0, 0);
  }

  /** Where the entry is now: in its place, or in {@code lost+found}. Null if in neither. */
  private Change.@Nullable Entry locate(Change.Entry entry) throws IOException {
    DirectoryEntry present = Directories.find(transaction, entry.parent(), entry.name());
    if (present != null && present.inode() == entry.inode()) {
      return entry;
    }
    for (Directories.Link link : Directories.linksOf(transaction, entry.inode(), MAX_NAMES)) {
      Name name = link.entry().name();
      if (LostAndFound.isVersionOf(name, entry.name())) {
        return new Change.Entry(link.directory(), name, entry.inode(), entry.version());
      }
    }
    return null;
  }

  private boolean isWrittenByOthers(long number, long version) throws IOException {
    Inode inode = Inode.find(transaction, number);
    return inode != null
        && inode.isRegular()
        && ((inode.lease != 0 && !isOwn(inode.lease))
            || (inode.version != version && !isOwn(inode.writer)));
  }

  private boolean isOwn(long node) {
    return node == author || node == settings.id();
  }

  /** If so, the change must not set their times back. Backups go by those. */
  private boolean hasChangedSince(Set<Long> inodes, Instant time) throws IOException {
    for (long number : inodes) {
      Inode inode = Inode.find(transaction, number);
      if (inode != null && inode.ctime.isAfter(time)) {
        return true;
      }
    }
    return false;
  }

  private Change.Scene sceneOf(Transaction target, Instant now) {
    return new Change.Scene(target, now, lease, file -> false);
  }
}
