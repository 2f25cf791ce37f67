package sharkfs.vfs.write;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.atomic.AtomicLong;
import sharkfs.vfs.write.WriteOrigin.Kind;

/**
 * Follows what the kernel's pages of one incarnation hold, by what its requests do to them. A
 * change from elsewhere needs no notice: it shows in the version that the next request finds. Not
 * thread-safe, but for {@link #noteSize}.
 */
final class CachedPages {
  private static final int FILLS_KEPT = 1024;

  /** Applies a change to the file, and returns the state that results. */
  interface Recorder {
    FileState record(Drafts.Step step) throws IOException;
  }

  private record Fill(long request, long from, long to) {}

  private record Span(long from, long to) {
    static final Span NONE = new Span(0, 0);

    Span joined(Span other) {
      return other.from >= other.to
          ? this
          : from >= to ? other : new Span(Math.min(from, other.from), Math.max(to, other.to));
    }
  }

  final Twins twins = new Twins();

  /** What the pages hold wherever they have no twin. */
  private FileState known;

  /** At most the size that the kernel believes in. */
  private final AtomicLong kernelSize;

  private final Deque<Fill> fills = new ArrayDeque<>();
  private long newestFill = -1;
  private long newestForgottenFill = -1;

  /** Whether the file has changed elsewhere since the last drop that is known to have ended. */
  private boolean stale;

  private long changesElsewhere;

  /** The newest fill before a drop that the next write may have overlapped; else the largest. */
  private long newestFillBeforeDrop = Long.MAX_VALUE;

  private int drops;

  /** A drop of the pages that has been started. */
  record Drop(long mark, long changesElsewhere) {}

  /** The kernel must have no page of any other version. */
  CachedPages(FileState opened) {
    known = opened;
    kernelSize = new AtomicLong(opened.size());
  }

  /** The kernel is told this size. */
  void noteSize(long size) {
    kernelSize.accumulateAndGet(size, Math::max);
  }

  boolean isStale(FileState now) {
    observe(now);
    return stale;
  }

  Drop beginDrop(FileState now) {
    drops++;
    newestFillBeforeDrop = Math.min(newestFillBeforeDrop, newestFill);
    observe(now);
    return new Drop(twins.mark(), changesElsewhere);
  }

  /**
   * Twins are freed only if need be: before Linux 6.16, a drop does not wait for a write-back that
   * had begun already, and that still needs its twin.
   */
  void endDrop(Drop drop, boolean freeTwins) {
    drops--;
    if (freeTwins) {
      twins.forget(drop.mark);
    }
    stale &= drop.changesElsewhere != changesElsewhere;
  }

  /** A read is filling pages from this state. They stay locked until it ends, well or badly. */
  void fill(long request, long from, long to, FileState file) {
    observe(file);
    twins.clear(from, to);
    if (fills.size() == FILLS_KEPT) {
      newestForgottenFill = Math.max(newestForgottenFill, fills.remove().request);
    }
    fills.add(new Fill(request, from, to));
    newestFill = Math.max(newestFill, request);
  }

  /** Has what mappings changed in the pages recorded. If it fails, it can be tried again. */
  void writeBack(Drafts.Step step, FileState file, boolean mayCopy, Recorder recorder)
      throws IOException {
    observe(file);
    noteSize(Math.min(step.to(), file.size()));
    // What lies beyond the end has been truncated elsewhere.
    int length = (int) Math.max(0, Math.min(step.to(), file.size()) - step.from());
    if (length > 0) {
      ByteBuffer pages = step.data().slice(step.data().position(), length);
      Twins.Merge merge = twins.merge(step.from(), pages, file, mayCopy);
      known =
          recorder.record(Drafts.Step.write(step.from(), merge.bytes, file.size(), step.patch()));
      merge.apply();
    }
  }

  /** Has any other change recorded. Returns whether the kernel now shows wrong bytes. */
  @CanIgnoreReturnValue
  boolean change(WriteOrigin origin, Drafts.Step step, FileState file, Recorder recorder)
      throws IOException {
    observe(file);
    // The kernel puts an append where it thinks that the end is.
    boolean misplaced = origin.kind() == Kind.CACHED && origin.offset() != step.from();
    Span missed =
        misplaced || origin.isUncached()
            ? new Span(step.from(), step.to())
            : origin.kind() == Kind.CACHED
                ? refilledSince(Math.min(origin.request(), newestFillBeforeDrop), step)
                : Span.NONE;
    if (missed.from < missed.to) {
      twins.outdate(missed.from, missed.to, file);
    }
    long end = origin.offset() + step.data().remaining();
    ByteBuffer data = step.data().duplicate();

    known = recorder.record(step);
    if (origin.kind() == Kind.CACHED && drops == 0) {
      newestFillBeforeDrop = Long.MAX_VALUE; // The kernel begins a write when the last has ended.
    }
    boolean zeroed = !origin.isUncached() && zeroUpTo(origin.offset(), file.size());
    twins.clear(step.from(), Math.min(step.to(), missed.from));
    twins.clear(Math.max(step.from(), missed.to), step.to());
    if (misplaced) {
      twins.misplace(origin.offset(), data);
    }
    kernelSize.updateAndGet(size -> Math.min(Math.max(size, end), known.size()));
    return zeroed || (origin.kind() == Kind.CACHED && missed.from < missed.to);
  }

  /** For a change through another incarnation, which these pages know nothing of. */
  void beforeChangeElsewhere(Drafts.Step step, FileState file) throws IOException {
    observe(file);
    if (step.from() < step.to()) {
      twins.outdate(step.from(), step.to(), file);
      noteChangeElsewhere();
    }
  }

  void afterChangeElsewhere(FileState after) {
    known = after;
    kernelSize.accumulateAndGet(after.size(), Math::min);
  }

  private void observe(FileState now) {
    if (now.version() != known.version()) {
      twins.outdateAll(known);
      noteChangeElsewhere();
      afterChangeElsewhere(now);
    }
  }

  private void noteChangeElsewhere() {
    stale = true;
    changesElsewhere++;
  }

  /**
   * The kernel copies a write into its pages and unlocks them before it sends the request. If they
   * were dropped and read again since, even before the request had its number, they have lost its
   * bytes.
   */
  private Span refilledSince(long request, Drafts.Step write) {
    if (newestForgottenFill > request) {
      return new Span(write.from(), write.to());
    }
    Span refilled = Span.NONE;
    if (newestFill > request) {
      for (Fill fill : fills) {
        if (fill.request > request) {
          refilled =
              refilled.joined(
                  new Span(Math.max(fill.from, write.from()), Math.min(fill.to, write.to())));
        }
      }
    }
    return refilled;
  }

  /**
   * When the kernel extends a file, it zeroes its pages from the end that it knew. Returns whether
   * the file has other nodes' bytes there.
   */
  private boolean zeroUpTo(long offset, long fileSize) {
    long from = kernelSize.get();
    long to = Math.min(offset, fileSize);
    twins.clear(Math.max(from, to), offset);
    if (from < to) {
      twins.zero(from, to);
    }
    return from < to;
  }
}
