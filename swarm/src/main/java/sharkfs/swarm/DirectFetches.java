package sharkfs.swarm;

import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import sharkfs.net.EventLoop;
import sharkfs.swarm.model.Chunk;
import sharkfs.swarm.model.Segment;
import sharkfs.swarm.schedule.Announcer;
import sharkfs.swarm.schedule.Scheduler;

/**
 * Lets a reader fetch from the origin on its own thread, while the scheduler has nothing to decide:
 * there is no peer, and no other fetch. For a few chunks, going through the scheduler's threads
 * takes longer than the request does.
 */
final class DirectFetches<C extends Chunk> {
  private static final int AT_ONCE = 4;

  /** Nobody is there to hear of the chunks yet, so the loop is woken for many at a time. */
  private static final long ANNOUNCEMENT_DELAY = 200 * EventLoop.MILLISECOND;

  private record Fetched<C extends Chunk>(List<C> chunks, ChunkRequest<C> request) {}

  private final Scheduler scheduler;
  private final ChunkFetcher<C> fetcher;
  private final PeerNetwork peers;
  private final Semaphore slots = new Semaphore(AT_ONCE);
  private final Queue<Fetched<C>> unannounced = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean announcing = new AtomicBoolean();

  DirectFetches(Scheduler scheduler, ChunkFetcher<C> fetcher, PeerNetwork peers) {
    this.scheduler = scheduler;
    this.fetcher = fetcher;
    this.peers = peers;
  }

  /** Returns false if the expected chunks are left to the scheduler. */
  boolean fetch(ChunkRequest<C> request, List<C> missing) {
    if (!scheduler.isAloneAndIdle()
        || (request.andTheRest() && missing.size() < request.segment().get().size())
        || !slots.tryAcquire()) {
      return false;
    }
    try {
      if (!fetcher.fetchHere(missing, scheduler::isAloneAndIdle)) {
        return false;
      }
    } finally {
      slots.release();
    }
    if (peers.uploads()) {
      unannounced.add(new Fetched<>(missing, request));
      if (!announcing.getAndSet(true)) {
        peers.loop().after(ANNOUNCEMENT_DELAY, this::announce);
      }
    }
    return true;
  }

  private void announce() {
    announcing.set(false);
    for (Fetched<C> each = unannounced.poll(); each != null; each = unannounced.poll()) {
      long key = Segment.keyOfPart(each.chunks(), each.request().segment().get());
      scheduler.announcer().add(new Announcer.Held(key, each.chunks().get(0).token().chunkId()));
    }
  }
}
