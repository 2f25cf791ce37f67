package sharkfs.swarm.schedule;

import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Iterator;
import java.util.List;
import org.jspecify.annotations.Nullable;
import sharkfs.net.EventLoop;
import sharkfs.swarm.model.Chunk;

/** Fetches, for the jobs that may, the chunks that no peer has. */
final class OriginRequests {
  private static final int MIN_BATCH_BYTES = 192 << 10;
  private static final int MAX_BULK = 4;
  private static final long MIN_TIMEOUT = 1500 * EventLoop.MILLISECOND;
  private static final long MAX_TIMEOUT = 10 * EventLoop.SECOND;

  /**
   * With peers, whatever is queued here is late for everybody. Alone, large requests are cheaper.
   */
  private static final long SLACK_WITH_PEERS = 40 * EventLoop.MILLISECOND;

  private static final long SLACK_ALONE = 150 * EventLoop.MILLISECOND;
  private static final long WINDOW_WITH_PEERS = 8 << 20;
  private static final long WINDOW_ALONE = 32 << 20;

  /** The window is exceeded only once the origin is known to answer within this time. */
  private static final long OVERLOADED_LATENCY = 2 * EventLoop.SECOND;

  private record Part(SegmentJob job, BitSet chunks) {}

  private final EventLoop loop;
  private final SchedulerIo io;
  private final SegmentJobs jobs;
  private final NeighbourTable neighbours;
  private final OriginOrSwarm originOrSwarm;
  private final Runnable wake;
  private final RequestWindow window = new RequestWindow(2 * MIN_BATCH_BYTES, WINDOW_WITH_PEERS);
  private int bulk;
  private int all;

  OriginRequests(
      EventLoop loop,
      SchedulerIo io,
      SegmentJobs jobs,
      NeighbourTable neighbours,
      OriginOrSwarm originOrSwarm,
      Runnable wake) {
    this.originOrSwarm = originOrSwarm;
    this.loop = loop;
    this.io = io;
    this.jobs = jobs;
    this.neighbours = neighbours;
    this.wake = wake;
  }

  long windowBytes() {
    return window.size();
  }

  /** How long to wait for a peer. It grows if the origin is slow, so as not to add to its load. */
  long timeout() {
    return Math.min(MAX_TIMEOUT, Math.max(MIN_TIMEOUT, 4 * window.latency()));
  }

  /** What a fetcher has yet to request. */
  BitSet shareOf(SegmentJob job) {
    BitSet share = job.notAtPeers(job.unrequested(), loop.now());
    share.andNot(job.failedAtOrigin);
    return share;
  }

  /** Requests what is urgent before the job is known to have won. */
  void requestSpeculatively(SegmentJob job) {
    sendUrgent(job, BitSets.without(job.urgent, job.requested));
  }

  void fill() {
    for (SegmentJob job : jobs.all()) {
      if (job.isFetcher() && !job.urgent.isEmpty()) {
        sendUrgent(job, BitSets.both(shareOf(job), job.urgent));
      }
    }
    while (bulk < MAX_BULK && (window.hasRoom() || leads())) {
      List<Part> parts = nextBatch(Math.max(MIN_BATCH_BYTES, window.size() / MAX_BULK));
      if (parts.isEmpty()) {
        return;
      }
      send(parts, true);
    }
  }

  /** Fails the chunks that neither the origin nor any peer can give. */
  void failUnobtainable(SegmentJob job) {
    if (job.originFault == null || job.openLookups > 0) {
      return;
    }
    BitSet unobtainable = BitSets.without(job.failedAtOrigin, job.requested);
    for (JobSource source : job.sources) {
      if (!source.answered && source.peer.isPrompt(loop.now())) {
        return;
      }
      unobtainable.andNot(source.has);
    }
    jobs.giveUp(job, unobtainable, job.originFault);
  }

  /**
   * Whether a crowd needs this node's segment before any other. Then it requests beyond its window,
   * which shrinks when later fetchers fill the origin's queue.
   */
  private boolean leads() {
    if (neighbours.hasNearbyActivity()
        && window.latency() > 0
        && window.latency() <= OVERLOADED_LATENCY) {
      for (SegmentJob job : jobs.all()) {
        if (job.segment.file().id() != 0 && !shareOf(job).isEmpty()) {
          return job.isFetcher();
        }
      }
    }
    return false;
  }

  /** Small sibling files lie side by side at the origin, so a request may span jobs. */
  private List<Part> nextBatch(long bytes) {
    List<Part> parts = new ArrayList<>();
    long room = bytes;
    for (Iterator<SegmentJob> each = jobs.all().iterator(); room > 0 && each.hasNext(); ) {
      SegmentJob job = each.next();
      BitSet taken = job.isFetcher() ? job.take(shareOf(job), 0, room, Integer.MAX_VALUE) : null;
      if (taken != null
          && !taken.isEmpty()
          && (parts.isEmpty() || parts.get(0).job().segment.file().equals(job.segment.file()))) {
        parts.add(new Part(job, taken));
        room -= job.bytesOf(taken);
      }
    }
    return parts;
  }

  private void sendUrgent(SegmentJob job, BitSet chunks) {
    if (!chunks.isEmpty() && all < Scheduler.MAX_ORIGIN_REQUESTS - MAX_BULK) {
      send(List.of(new Part(job, chunks)), false);
    }
  }

  private void send(List<Part> parts, boolean isBulk) {
    List<Chunk> chunks = new ArrayList<>();
    long sum = 0;
    for (Part part : parts) {
      chunks.addAll(part.job().chunksOf(part.chunks()));
      sum += part.job().bytesOf(part.chunks());
      part.job().requested.or(part.chunks());
    }
    long bytes = sum;
    long sentAt = loop.now();
    window.sent(bytes);
    all++;
    bulk += isBulk ? 1 : 0;
    io.fetchFromOrigin(
        chunks,
        originOrSwarm.demandFor(parts.get(0).job()),
        fault -> {
          all--;
          bulk -= isBulk ? 1 : 0;
          if (fault == null) {
            boolean alone = !neighbours.hasNearbyActivity();
            long slack = alone ? SLACK_ALONE : SLACK_WITH_PEERS;
            window.limitTo(alone ? WINDOW_ALONE : WINDOW_WITH_PEERS);
            originOrSwarm.originGave(parts.get(0).job(), bytes, sentAt);
            window.answered(bytes, loop.now() - sentAt, slack, loop.now());
          } else {
            window.failed(bytes);
          }
          parts.forEach(part -> answered(part.job(), part.chunks(), fault));
          wake.run();
        });
  }

  private void answered(SegmentJob job, BitSet chunks, @Nullable IOException fault) {
    job.changed = true;
    if (fault == null) {
      chunks.stream().forEach(i -> jobs.arrived(job.chunkIds.get(i)));
    } else {
      // The rest of the segment would most likely fail too. A reader of it will try again.
      job.originFault = fault;
      job.failedAtOrigin.or(chunks);
      job.failedAtOrigin.or(BitSets.without(job.unrequested(), job.urgent));
    }
    job.release(chunks);
  }
}
