package sharkfs.cache;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.chunker.ChunkId;
import sharkfs.chunker.Token;

/**
 * Chunks in a queue of slabs. Space is freed a slab at a time, oldest first; a chunk that is pinned
 * or was read shortly before its slab's turn moves to the newest slab.
 */
final class DiskStore implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(DiskStore.class);

  /** A cache of smaller chunks than this, on average, fills its index before its disk space. */
  private static final int BYTES_PER_SLOT = 8 << 10;

  private static final int MAX_BATCH = 256;
  private static final int MAX_BATCH_BYTES = 1 << 20;
  private static final long RETRY_NANOS = TimeUnit.SECONDS.toNanos(5);

  private final Path directory;
  private final DiskCheck disk;
  private final long limit;
  private final long slabBytes;
  private final long capacity;
  private final SlotIndex index = new SlotIndex();
  private final IndexFile indexFile;
  private final ByteBuffer staging;
  private final ConcurrentSkipListMap<Integer, Slab> slabs = new ConcurrentSkipListMap<>();
  private @Nullable Slab active;
  private int nextId;
  private volatile long diskBytes;
  private volatile @Nullable String problem;
  private long failedAt;

  /** The disk was found absent, and what it holds has not been loaded since. */
  private volatile boolean diskAbsent;

  /** Why the directory may hold slabs that are not loaded. */
  private volatile @Nullable String loadProblem;

  private final AtomicInteger reloads = new AtomicInteger();
  private boolean closed;

  DiskStore(Path directory, long limit, DiskCheck disk) {
    this.disk = disk;
    this.directory = directory;
    this.limit = limit;
    slabBytes = Math.min(1 << 30, Math.max(128 << 10, limit / 64));
    capacity = Math.max(16_384, limit / BYTES_PER_SLOT);
    indexFile = new IndexFile(directory);
    staging = ByteBuffer.allocateDirect((int) Math.min(MAX_BATCH_BYTES, slabBytes));
    try {
      createDirectory();
    } catch (IOException e) {
      suspend(e);
    }
    loadSavedIndex();
    load();
  }

  /** Loads every slab without reading its list, or else loads none. */
  private synchronized void loadSavedIndex() {
    if (diskAbsent || !indexFile.exists()) {
      return;
    }
    try {
      for (int id : Slab.idsIn(directory)) {
        if (Slab.isWhole(directory, id)) {
          enqueue(new Slab(directory, id));
        }
      }
      if (indexFile.load(index, slabs.values())) {
        while (!slabs.isEmpty() && isOver(0, 0)) {
          evictOldest(false);
        }
        return;
      }
    } catch (IOException | UncheckedIOException e) {
      LOG.debug("Cannot use the saved index of the cache in {}", directory, e);
    }
    release();
  }

  /** Loads the slabs that are not loaded yet. One that fails does not stop the others. */
  private synchronized void load() {
    if (closed || diskAbsent) {
      return;
    }
    Exception failure = null;
    try {
      for (int id : Files.notExists(directory) ? Set.<Integer>of() : Slab.idsIn(directory)) {
        nextId = Math.max(nextId, id + 1);
        try {
          if (!slabs.containsKey(id)) {
            loadSlab(id);
          }
        } catch (IOException e) {
          failure = e;
        }
      }
    } catch (IOException | UncheckedIOException e) {
      failure = e;
    }
    if (failure != null && loadProblem == null) {
      LOG.warn("Cannot load all of the cache in {}: {}", directory, failure.getMessage());
    }
    loadProblem =
        failure == null
            ? null
            : "cannot load all of the cache in " + directory + ": " + failure.getMessage();
  }

  private synchronized void loadSlab(int id) throws IOException {
    boolean whole = Slab.isWhole(directory, id);
    Slab slab = new Slab(directory, id);
    List<ListEntry> entries;
    try {
      // Evicting as we go keeps the index within its capacity when the limit has been lowered.
      while (!slabs.isEmpty() && isOver(slab.diskBytes(), slab.entryCount())) {
        evictOldest(false);
      }
      if (!whole || isOver(slab.diskBytes(), slab.entryCount())) {
        slab.delete();
        return;
      }
      entries = slab.entries();
    } catch (IOException e) {
      slab.close();
      throw e;
    }
    enqueue(slab);
    boolean newest = id == slabs.lastKey();
    for (ListEntry entry : entries) {
      Slot known = newest ? null : find(entry.token());
      if (known == null || known.slab() <= id) {
        index.put(entry.token(), entry.slot());
      }
    }
  }

  private synchronized void enqueue(Slab slab) {
    slabs.put(slab.id(), slab);
    diskBytes += slab.diskBytes();
    if (slab.id() == slabs.lastKey()) {
      active = slab.isSafeToAppendTo() ? slab : null;
    }
  }

  /**
   * Closes files that have been deleted or whose disk has gone, reloads a disk that has come back,
   * and completes a load that failed.
   */
  void checkFiles() {
    try {
      requireDisk();
      if (diskAbsent || isAnyUnlinked()) {
        reload();
      } else if (loadProblem != null) {
        load();
      }
    } catch (IOException e) {
      synchronized (this) {
        if (diskAbsent && !closed) {
          release();
        }
        suspend(e);
      }
    }
  }

  /** Counts the times that chunks have been lost other than by eviction or {@link #clear}. */
  int reloads() {
    return reloads.get();
  }

  private boolean isAnyUnlinked() {
    return slabs.values().stream().anyMatch(Slab::isUnlinked);
  }

  private synchronized void reload() {
    // Without the monitor, a slab that was being evicted looked deleted.
    if (closed || !(diskAbsent || isAnyUnlinked())) {
      return;
    }
    LOG.info("The cache in {} {}", directory, diskAbsent ? "has its disk again" : "has lost files");
    release();
    problem = diskAbsent ? null : problem;
    diskAbsent = false;
    load();
    reloads.incrementAndGet();
  }

  private void requireDisk() throws IOException {
    try {
      disk.requirePresent();
    } catch (IOException e) {
      diskAbsent = true;
      throw e;
    }
  }

  private synchronized void release() {
    index.clear();
    for (Slab slab : slabs.values()) {
      try {
        slab.close();
      } catch (IOException e) {
        LOG.debug("Cannot close a slab", e);
      }
    }
    slabs.clear();
    active = null;
    diskBytes = 0;
  }

  @Nullable Slot find(Token token) {
    return find(token.chunkId());
  }

  boolean contains(ChunkId chunkId) {
    return find(chunkId) != null;
  }

  private @Nullable Slot find(ChunkId chunkId) {
    Slot slot = index.get(chunkId);
    return slot != null && slabs.containsKey(slot.slab()) ? slot : null;
  }

  @Nullable Token tokenOf(ChunkId chunkId) {
    Slot slot = index.get(chunkId);
    ListEntry entry = slot == null ? null : listed(chunkId, slot);
    return entry == null ? null : entry.token();
  }

  /**
   * The entries of the first chunk, and of as many of the next as lie right behind it. One lookup
   * and one read of the list find them all. Empty if the first is not here.
   */
  List<ListEntry> locate(List<Token> tokens) {
    Token first = tokens.get(0);
    Slot slot = index.get(first);
    if (slot == null) {
      return List.of();
    }
    Slab slab = slabs.get(slot.slab());
    try {
      List<ListEntry> run = slab == null ? List.of() : slab.run(slot.ordinal(), tokens);
      if (!run.isEmpty()) {
        return run;
      }
    } catch (IOException e) {
      LOG.debug("Cannot read a list of the cache in {}", directory, e);
    }
    // It may only have been moved, or its entry have been read while that was being rewritten.
    ListEntry entry = confirm(first);
    return entry == null ? List.of() : List.of(entry);
  }

  /** Returns a chunk's entry. If the list does not bear the index out, forgets the chunk. */
  private synchronized @Nullable ListEntry confirm(Token token) {
    Slot slot = index.get(token);
    ListEntry entry = slot == null ? null : listed(token.chunkId(), slot);
    if (slot != null && entry != null && entry.token().equals(token)) {
      return entry.withSlot(entry.slot().withPin(slot.pin()));
    } else if (slot != null) {
      index.remove(token.chunkId());
      indexFile.delete();
    }
    return null;
  }

  private @Nullable ListEntry listed(ChunkId chunkId, Slot slot) {
    Slab slab = slabs.get(slot.slab());
    try {
      ListEntry entry = slab == null ? null : slab.entry(slot.ordinal());
      return entry != null && entry.token().chunkId().equals(chunkId) ? entry : null;
    } catch (IOException evictedOrDamaged) {
      return null;
    }
  }

  /**
   * See {@link Slab#read}.
   *
   * @throws ClosedChannelException if the slab has just been evicted
   */
  void read(ListEntry first, ByteBuffer out) throws IOException {
    Slab slab = slabs.get(first.slot().slab());
    if (slab == null) {
      throw new ClosedChannelException();
    }
    slab.read(first, out);
  }

  /**
   * Stores those of the chunks that are not there. Returns false if the disk would not take them.
   */
  synchronized boolean add(List<VerifiedChunk> chunks) {
    return store(chunks, chunk -> find(chunk.token()) == null);
  }

  /**
   * Spares a run of chunks that was just read, if it is among the next to be evicted. Their bytes
   * are at the start of the buffer.
   */
  void touch(List<ListEntry> run, ByteBuffer bytes) {
    if (run.isEmpty() || diskBytes < limit - limit / 4) {
      return;
    }
    Map.Entry<Integer, Slab> oldest = slabs.firstEntry();
    if (oldest == null || (run.get(0).slot().slab() - oldest.getKey()) * slabBytes > limit / 4) {
      return;
    }
    List<VerifiedChunk> chunks = new ArrayList<>();
    for (ListEntry entry : run) {
      if (!entry.slot().pinned()) {
        ByteBuffer chunk = bytes.slice(entry.offset() - run.get(0).offset(), entry.length());
        chunks.add(new VerifiedChunk(entry.token(), chunk));
      }
    }
    int slab = run.get(0).slot().slab();
    store(
        chunks,
        chunk -> {
          Slot slot = index.get(chunk.token());
          return slot != null && slot.slab() == slab && !slot.pinned();
        });
  }

  /** Forgets a damaged copy. */
  synchronized void discard(ListEntry entry) {
    Slab slab = slabs.get(entry.slot().slab());
    if (slab != null && currentSlot(entry) != null) {
      index.remove(entry.token().chunkId());
      try {
        slab.erase(entry.slot());
      } catch (IOException e) {
        suspend(e);
      }
    }
  }

  /** Records a chunk's checksum, unless the chunk has moved. */
  synchronized void rewrite(ListEntry entry) {
    Slab slab = slabs.get(entry.slot().slab());
    Slot slot = currentSlot(entry);
    try {
      if (slab != null && slot != null) {
        slab.rewrite(entry.withSlot(slot));
      }
    } catch (IOException e) {
      LOG.debug("Cannot record a checksum in the cache in {}", directory, e);
    }
  }

  /** Sets a chunk's pin, zero for none. Returns its former slot, or null if it is not here. */
  synchronized @Nullable Slot pin(Token token, int pin) throws IOException {
    Slot slot = index.get(token);
    Slab slab = slot == null ? null : slabs.get(slot.slab());
    if (slot == null || slab == null) {
      return null;
    }
    Slot changed = slot.withPin(pin);
    if (changed.pinned() != slot.pinned()) {
      ListEntry entry = confirm(token);
      if (entry == null) {
        return null;
      }
      slab.rewrite(entry.withSlot(changed));
    }
    index.put(token, changed);
    return slot;
  }

  List<Integer> slabIds() {
    return List.copyOf(slabs.keySet());
  }

  /** The chunks whose current copy is in the given slab. Forgets those that its list has lost. */
  synchronized List<ListEntry> liveEntries(int slabId) throws IOException {
    Slab slab = slabs.get(slabId);
    List<ListEntry> live = new ArrayList<>();
    if (slab == null) {
      return live;
    }
    Set<Integer> intact = new HashSet<>();
    for (ListEntry entry : slab.entries()) {
      intact.add(entry.slot().ordinal());
      Slot slot = currentSlot(entry);
      if (slot != null) {
        live.add(entry.withSlot(slot));
      }
    }
    if (intact.size() < slab.entryCount()
        && index.removeIf(slot -> slot.slab() == slabId && !intact.contains(slot.ordinal())) > 0) {
      indexFile.delete();
    }
    return live;
  }

  synchronized void clear() throws IOException {
    index.clear();
    indexFile.delete();
    while (!slabs.isEmpty()) {
      delete(slabs.firstEntry().getValue());
    }
  }

  synchronized CacheStats stats() {
    return new CacheStats(
        index.bytes(),
        index.chunks(),
        index.pinnedBytes(),
        diskBytes,
        limit,
        problem != null ? problem : loadProblem);
  }

  @Override
  public synchronized void close() {
    if (!closed && !diskAbsent) {
      if (loadProblem == null && indexFileBytes() > 0 && !isAnyUnlinked()) {
        indexFile.save(index, slabs.values());
      } else {
        indexFile.delete();
      }
    }
    closed = true;
    release();
  }

  /** The room that is kept for the saved index. One that would take much of it is not saved. */
  private long indexFileBytes() {
    long bytes = IndexFile.size(index, slabs.size());
    return index.chunks() > 0 && bytes <= limit / 32 ? bytes : 0;
  }

  /** Asks about each chunk in its turn, since making room for earlier ones may have evicted it. */
  private synchronized boolean store(List<VerifiedChunk> chunks, Predicate<VerifiedChunk> wanted) {
    Map<Token, VerifiedChunk> batch = new LinkedHashMap<>();
    int bytes = 0;
    for (VerifiedChunk chunk : chunks) {
      if (bytes + chunk.length() > staging.capacity() || batch.size() == MAX_BATCH) {
        if (!write(List.copyOf(batch.values()), bytes)) {
          return false;
        }
        batch.clear();
        bytes = 0;
      }
      if (wanted.test(chunk) && batch.put(chunk.token(), chunk) == null) {
        bytes += chunk.length();
      }
    }
    return batch.isEmpty() || write(List.copyOf(batch.values()), bytes);
  }

  private boolean write(List<VerifiedChunk> chunks, int bytes) {
    if (closed || diskAbsent || (problem != null && System.nanoTime() - failedAt < RETRY_NANOS)) {
      return false;
    }
    try {
      makeRoom(bytes + (long) chunks.size() * ListEntry.BYTES + indexFileBytes(), chunks.size());
      append(chunks, 0);
    } catch (IOException e) {
      suspend(e);
      return false;
    }
    if (problem != null) {
      LOG.info("The cache in {} can be written again", directory);
      problem = null;
    }
    return true;
  }

  private void makeRoom(long bytes, int chunks) throws IOException {
    // One pass over the queue keeps pinned chunks. If that frees nothing, they are evicted too.
    for (int spared = slabs.size(); !slabs.isEmpty() && isOver(bytes, chunks); spared--) {
      evictOldest(spared > 0);
    }
    if (slabs.isEmpty() && index.chunks() > 0) {
      index.clear(); // What is left was never in the lists.
    }
    if (isActiveFull() && isDiskNearlyFull()) {
      if (!slabs.isEmpty()) {
        evictOldest(true);
      }
      if (isDiskNearlyFull()) {
        throw new IOException("its disk is nearly full");
      }
    }
  }

  private boolean isOver(long moreBytes, int moreChunks) {
    return diskBytes + moreBytes > limit || index.chunks() + moreChunks > capacity;
  }

  private boolean isActiveFull() {
    return active == null || active.diskBytes() >= slabBytes || active.entryCount() > capacity / 16;
  }

  /** The spool and the metadata often share the disk, and they cannot do without it. */
  private boolean isDiskNearlyFull() throws IOException {
    createDirectory();
    File disk = directory.toFile();
    return disk.getUsableSpace() < Math.min(1 << 30, disk.getTotalSpace() / 20);
  }

  private synchronized void append(List<VerifiedChunk> chunks, int pin) throws IOException {
    Slab slab = active;
    if (slab == null || isActiveFull()) {
      createDirectory();
      slab = new Slab(directory, nextId++);
      enqueue(slab);
    }
    long before = slab.diskBytes();
    List<Slot> slots = slab.append(chunks, pin, staging);
    for (int i = 0; i < slots.size(); i++) {
      index.put(chunks.get(i).token(), slots.get(i));
    }
    diskBytes += slab.diskBytes() - before;
  }

  private void evictOldest(boolean sparePins) throws IOException {
    Slab oldest = slabs.firstEntry().getValue();
    if (oldest.equals(active)) {
      active = null;
    }
    try {
      for (ListEntry entry : liveEntries(oldest.id())) {
        if (sparePins && entry.slot().pinned()) {
          ByteBuffer bytes = ByteBuffer.allocate(entry.length());
          oldest.read(entry, bytes);
          append(
              List.of(new VerifiedChunk(entry.token(), bytes.flip(), entry.checksum())),
              entry.slot().pin());
        } else {
          index.remove(entry.token().chunkId());
        }
      }
    } catch (IOException e) {
      index.removeIf(slot -> slot.slab() == oldest.id());
      throw e;
    } finally {
      delete(oldest);
    }
  }

  private synchronized void delete(Slab slab) throws IOException {
    if (slab.equals(active)) {
      active = null;
    }
    slabs.remove(slab.id());
    diskBytes -= slab.diskBytes();
    slab.delete();
  }

  private @Nullable Slot currentSlot(ListEntry entry) {
    Slot current = index.get(entry.token());
    return current != null && current.samePlaceAs(entry.slot()) ? current : null;
  }

  private void createDirectory() throws IOException {
    requireDisk();
    Files.createDirectories(
        directory,
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
  }

  private void suspend(Exception cause) {
    if (problem == null) {
      LOG.warn(
          "Cannot add to the cache in {}: {}. Reads will be slower until that is mended.",
          directory,
          cause.getMessage());
    }
    problem = "cannot add to the cache in " + directory + ": " + cause.getMessage();
    failedAt = System.nanoTime();
  }
}
