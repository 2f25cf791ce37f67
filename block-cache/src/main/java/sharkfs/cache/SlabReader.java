package sharkfs.cache;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.chunker.Token;
import sharkfs.chunker.Tokenizer;

/**
 * Reads chunks from the disk, and drops those that are damaged. The index only says where to look.
 * A chunk is handed out if an intact entry of the list has its whole token, and the bytes match
 * either that entry's checksum or the token.
 */
final class SlabReader {
  private static final Logger LOG = LoggerFactory.getLogger(SlabReader.class);
  private static final long QUIET_NANOS = TimeUnit.MINUTES.toNanos(1);

  private final DiskStore store;
  private final Tokenizer tokenizer;
  private final AtomicLong damaged = new AtomicLong();
  private final AtomicLong quietUntil = new AtomicLong(System.nanoTime());

  SlabReader(DiskStore store, Tokenizer tokenizer) {
    this.store = store;
    this.tokenizer = tokenizer;
  }

  byte @Nullable [] get(Token token) {
    List<ListEntry> run = store.locate(List.of(token));
    if (run.isEmpty()) {
      return null;
    }
    ByteBuffer chunk = ByteBuffer.allocate(run.get(0).length());
    return readRun(run, chunk) == 1 ? chunk.array() : null;
  }

  /** See {@link BlockCache#read}. */
  int read(List<Token> tokens, ByteBuffer out) {
    int done = 0;
    while (done < tokens.size()) {
      List<ListEntry> run = store.locate(tokens.subList(done, tokens.size()));
      int fitting = 0;
      for (int room = out.remaining(); fitting < run.size(); fitting++) {
        room -= run.get(fitting).length();
        if (room < 0) {
          break;
        }
      }
      int count = fitting == 0 ? 0 : readRun(run.subList(0, fitting), out);
      if (count == 0) {
        break;
      }
      done += count;
    }
    return done;
  }

  /** Checks every chunk against its token, whatever its checksum says. */
  BlockCache.Verification verify(LongConsumer progress) throws IOException {
    long chunks = 0;
    long bytes = 0;
    long damagedBefore = damaged.get();
    for (int slab : store.slabIds()) {
      for (ListEntry entry : store.liveEntries(slab)) {
        ByteBuffer chunk = ByteBuffer.allocate(entry.length());
        try {
          store.read(entry, chunk);
          checkToken(entry, chunk.flip());
        } catch (IOException e) {
          dropUnreadable(entry, e);
        }
        chunks++;
        bytes += entry.length();
        progress.accept(entry.length());
      }
    }
    return new BlockCache.Verification(chunks, bytes, damaged.get() - damagedBefore);
  }

  /**
   * Returns how many of the adjacent chunks, from the first, were sound and are now in the buffer.
   */
  private int readRun(List<ListEntry> run, ByteBuffer out) {
    ListEntry first = run.get(0);
    ListEntry last = run.get(run.size() - 1);
    ByteBuffer bytes = out.slice(out.position(), last.offset() - first.offset() + last.length());
    try {
      store.read(first, bytes);
    } catch (IOException e) {
      if (run.size() > 1) {
        return readRun(run.subList(0, 1), out); // The fault may lie in a later chunk.
      }
      dropUnreadable(first, e);
      return 0;
    }
    int sound = 0;
    int end = 0;
    for (ListEntry entry : run) {
      if (!isSound(entry, bytes.limit(end + entry.length()).position(end))) {
        break;
      }
      sound++;
      end += entry.length();
    }
    store.touch(run.subList(0, sound), bytes.clear());
    out.position(out.position() + end);
    return sound;
  }

  private void dropUnreadable(ListEntry entry, IOException cause) {
    if (cause instanceof ClosedChannelException) {
      store.discard(entry); // It has just been evicted.
    } else {
      drop(entry, String.valueOf(cause.getMessage()));
    }
  }

  private boolean isSound(ListEntry entry, ByteBuffer chunk) {
    int start = chunk.position();
    return entry.vouchesFor(chunk) || checkToken(entry, chunk.position(start));
  }

  /** A sound chunk gets the checksum that it lacks, so that it is hashed only this once. */
  private boolean checkToken(ListEntry entry, ByteBuffer chunk) {
    if (!tokenizer.matches(entry.token(), chunk, chunk.position(), chunk.remaining())) {
      drop(entry, "its bytes have changed");
      return false;
    }
    int checksum = ListEntry.checksumOf(chunk);
    if (checksum != entry.checksum()) {
      store.rewrite(entry.withChecksum(checksum));
    }
    return true;
  }

  private void drop(ListEntry entry, String fault) {
    store.discard(entry);
    long count = damaged.incrementAndGet();
    long now = System.nanoTime();
    if (now - quietUntil.getAndUpdate(until -> now - until >= 0 ? now + QUIET_NANOS : until) >= 0) {
      LOG.warn("Dropped a damaged chunk from the cache ({} so far): {}", count, fault);
    }
  }
}
