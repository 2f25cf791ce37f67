package sharkfs.vfs.callback;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import sharkfs.vfs.api.DirectoryEntry;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.journal.CatalogView;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.Completion;
import sharkfs.vfs.kernel.InodeFlags.Flag;
import sharkfs.vfs.kernel.Invalidator;
import sharkfs.vfs.kernel.KernelInodes;
import sharkfs.vfs.kernel.KernelState;

/**
 * Gives up the interest in directories that keep bringing callbacks and are not in use here, and in
 * files that have been closed. Otherwise a node that once walked the volume would slow every change
 * in it. Files keep their pages, which are checked when they are next opened.
 */
final class InterestShedder {
  private static final long UNUSED_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
  private static final long LIMIT_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final int FIRST_THRESHOLD = 2;

  /** About how many entries can be dropped for the cost of one callback. */
  private static final int ENTRIES_PER_CALLBACK = 64;

  private static final int MAX_TALLIES = 4096;

  interface AttributeDrop {
    boolean drop(long inode, long deadline) throws IOException;
  }

  private static final class Tally {
    int callbacks;
    int threshold = FIRST_THRESHOLD;
  }

  private final Journal journal;
  private final Invalidator invalidator;
  private final KernelInodes kernelInodes;
  private final ReadLeases readLeases;
  private final AttributeDrop attributes;
  private final Map<Long, Tally> tallies = new HashMap<>();

  /** By directory, the most entries that are worth dropping. */
  private final Map<Long, Integer> due = new ConcurrentHashMap<>();

  InterestShedder(
      Journal journal, KernelState kernel, ReadLeases readLeases, AttributeDrop attributes) {
    this.journal = journal;
    invalidator = kernel.invalidator();
    kernelInodes = kernel.kernelInodes();
    this.readLeases = readLeases;
    this.attributes = attributes;
  }

  void noteCallback(long number) throws IOException {
    CatalogView view = journal.view();
    Inode inode = invalidator.canExpireNames() ? Inode.find(view, number) : null;
    for (long scope : inode == null ? List.<Long>of() : Scopes.of(view, inode)) {
      if (scope > 0 && scope < InodeNumbers.LIMIT) {
        count(scope);
      }
    }
  }

  void run() throws IOException {
    for (long directory : List.copyOf(due.keySet())) {
      shed(directory, requireNonNull(due.remove(directory)));
    }
    for (long inode : readLeases.interest.openFilesUnusedFor(LIMIT_NANOS)) {
      long scope = Scopes.ofOpenFile(inode);
      if (!kernelInodes.isOpen(inode) && readLeases.beginLeaving(scope)) {
        readLeases.interest.endLeaving(scope, !kernelInodes.isOpen(inode));
      }
    }
  }

  private synchronized void count(long directory) {
    if (tallies.size() == MAX_TALLIES) {
      tallies.clear();
    }
    Tally tally = tallies.computeIfAbsent(directory, key -> new Tally());
    if (readLeases.interest.nanosUnused(directory) > UNUSED_NANOS
        && ++tally.callbacks >= tally.threshold) {
      due.put(directory, tally.callbacks * ENTRIES_PER_CALLBACK);
      // The directory may prove too large, or be in use without the kernel's having to ask.
      tally.threshold = Math.min(1 << 16, 4 * tally.threshold);
      tally.callbacks = 0;
    }
  }

  private void shed(long directory, int maxEntries) throws IOException {
    if (readLeases.interest.nanosUnused(directory) < UNUSED_NANOS
        || !readLeases.beginLeaving(directory)) {
      return;
    }
    boolean dropped = false;
    try {
      dropped = drop(directory, maxEntries, System.nanoTime() + LIMIT_NANOS);
    } finally {
      readLeases.interest.endLeaving(directory, dropped);
    }
  }

  private boolean drop(long directory, int maxEntries, long deadline) throws IOException {
    CatalogView view = journal.view();
    List<DirectoryEntry> entries = new ArrayList<>();
    Directories.list(
        view,
        directory,
        Long.MAX_VALUE,
        entry -> entries.add(entry) && entries.size() <= maxEntries);
    if (entries.size() > maxEntries) {
      return false;
    }
    for (DirectoryEntry entry : entries) {
      if (!entry.isDirectory() && !kernelInodes.incarnations(entry.inode()).isEmpty()) {
        if (kernelInodes.isOpen(entry.inode()) || !attributes.drop(entry.inode(), deadline)) {
          return false;
        } else if (kernelInodes.flags.has(entry.inode(), Flag.NAMES)) {
          invalidator.expireName(directory, entry.name());
        }
      }
    }
    kernelInodes.missingNames.expireAll(directory);
    List<Completion> drops = new ArrayList<>(List.of(invalidator.namesIn(directory)));
    for (Directories.Link link : Directories.linksOf(view, directory, 1)) {
      invalidator.expireName(link.directory(), link.entry().name());
      drops.add(invalidator.namesIn(link.directory()));
    }
    drops.add(invalidator.invalidatePages(directory, 0, Long.MAX_VALUE));
    return attributes.drop(directory, deadline)
        && Completion.ofAll(drops).await(deadline - System.nanoTime());
  }
}
