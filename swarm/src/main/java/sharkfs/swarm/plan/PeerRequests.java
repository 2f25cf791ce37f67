package sharkfs.swarm.plan;

import java.util.BitSet;
import java.util.List;
import java.util.Random;
import sharkfs.net.Loop;

/** Keeps each peer's window full, and turns to others when an answer is late. */
final class PeerRequests {
  private static final int MIN_BATCH_BYTES = 192 << 10;
  private static final int MAX_BATCH_BYTES = 512 << 10;
  private static final int MAX_PENDING = 64;
  private static final long SLACK = 25 * Loop.MILLISECOND;
  private static final long MIN_HEDGE = 300 * Loop.MILLISECOND;
  private static final long SLOW_FOR = 20 * Loop.SECOND;
  private static final long DEAD_AFTER = 30 * Loop.SECOND;

  private final Loop loop;
  private final Random random;
  private final Jobs jobs;
  private final Neighbours neighbours;
  private final Runnable wake;

  PeerRequests(Loop loop, Random random, Jobs jobs, Neighbours neighbours, Runnable wake) {
    this.loop = loop;
    this.random = random;
    this.jobs = jobs;
    this.neighbours = neighbours;
    this.wake = wake;
  }

  /** Requests a small job from a peer that is likely to have it, without waiting for its offer. */
  void guess(Source source, boolean likely) {
    Job job = source.job;
    if (likely && job.isSmall() && !job.guessed && !source.answered && mayRequest(source.peer)) {
      job.guessed = true;
      send(source, job.take(job.unrequested(), 0, Long.MAX_VALUE, Scheduler.MAX_REQUEST_CHUNKS));
    }
  }

  void urge(Source source, BitSet chunks) {
    BitSet news = Bits.both(chunks, source.coming);
    news.andNot(source.urged);
    if (!news.isEmpty() && source.peer.link != null) {
      source.urged.or(news);
      source.peer.link.urge(source.ask, news);
    }
  }

  void fill() {
    for (Job job : jobs.all()) {
      if (!job.urgent.isEmpty() && !job.sources.isEmpty()) {
        requestUrgent(job);
      }
      if (job.beyondOrigin.intersects(job.missing)) {
        rescue(job);
      }
    }
    for (Neighbour peer : neighbours.linked()) {
      while (!peer.dry && peer.window.hasRoom() && mayRequest(peer)) {
        requestRarest(peer);
      }
    }
  }

  /** Frees the chunks of late answers for other peers, and then does without their senders. */
  void checkDeadlines(long patience) {
    long now = loop.now();
    for (Neighbour peer : List.copyOf(neighbours.linked())) {
      long longest = 0;
      for (Neighbour.Pending request : peer.pending) {
        long age = now - request.sentAt;
        longest = Math.max(longest, age);
        if (!request.overdue && age > Math.min(patience, MIN_HEDGE + 3 * peer.window.latency())) {
          request.overdue = true;
          request.source.job.release(request.chunks);
        }
      }
      for (Source source : peer.sources.values()) {
        longest = Math.max(longest, source.answered ? 0 : now - source.askedAt);
      }
      if (longest > DEAD_AFTER) {
        neighbours.drop(peer, false);
      } else if (longest > (now - peer.gaveAt < 2 * patience ? 2 * patience : patience)) {
        // One that has been giving is more likely busy than useless, and is allowed longer.

        peer.slowUntil = now + SLOW_FOR;
      }
    }
  }

  /** Deals what a program is waiting for to those who will answer soonest, window or no window. */
  private void requestUrgent(Job job) {
    while (!Bits.without(job.urgent, job.requested).isEmpty()) {
      Source best = null;
      for (Source source : job.sources) {
        if (mayRequest(source.peer)
            && source.available().intersects(job.urgent)
            && (best == null || delayAt(source.peer) < delayAt(best.peer))) {
          best = source;
        }
      }
      if (best == null) {
        return;
      }
      send(best, batch(best, Bits.both(best.available(), job.urgent), 0));
    }
  }

  /** With the origin out of reach, a slow peer is better than none. */
  private void rescue(Job job) {
    for (Source source : job.sources) {
      if (source.peer.pending.isEmpty()) {
        send(source, batch(source, Bits.both(source.available(), job.beyondOrigin), 0));
      }
    }
  }

  /**
   * Takes first what no other source has, so that a peer's link is spent on what only it can give,
   * and starts at a random chunk, so that its followers end up with something to trade.
   */
  private void requestRarest(Neighbour peer) {
    Source chosen = null;
    BitSet choice = new BitSet();
    for (Source source : peer.sources.values()) {
      if (source.dry) {
        continue;
      }
      BitSet available = source.available();
      source.dry = available.isEmpty();
      if (!source.dry) {
        BitSet rare = Bits.copy(available);
        for (Source other : source.job.sources) {
          if (!other.equals(source)) {
            rare.andNot(other.has);
          }
        }
        if (chosen == null || !rare.isEmpty()) {
          chosen = source;
          choice = rare.isEmpty() ? available : rare;
        }
        if (!rare.isEmpty()) {
          break;
        }
      }
    }
    if (chosen != null) {
      int start = choice.nextSetBit(0);
      for (int skip = random.nextInt(choice.cardinality()); skip > 0; skip--) {
        start = choice.nextSetBit(start + 1);
      }
      send(chosen, batch(chosen, choice, start));
    }
    peer.dry = chosen == null;
  }

  private boolean mayRequest(Neighbour peer) {
    return peer.isPrompt(loop.now()) && peer.pending.size() < MAX_PENDING;
  }

  private static long delayAt(Neighbour peer) {
    return (1 + peer.pending.size())
        * Math.max(Loop.MILLISECOND, Math.max(peer.rtt, peer.window.latency()));
  }

  private static BitSet batch(Source source, BitSet from, int start) {
    long window = source.peer.window.size();
    long bytes = Math.min(Math.min(window, MAX_BATCH_BYTES), Math.max(MIN_BATCH_BYTES, window / 3));
    return source.job.take(from, start, bytes, Scheduler.MAX_REQUEST_CHUNKS);
  }

  private void send(Source source, BitSet chunks) {
    Job job = source.job;
    PeerLink link = source.peer.link;
    if (link == null || chunks.isEmpty()) {
      return;
    }
    Neighbour.Pending request = new Neighbour.Pending(source, chunks, loop.now());
    boolean offered = source.answered;
    source.peer.pending.add(request);
    source.peer.window.sent(job.bytesOf(chunks));
    source.owed.or(chunks);
    job.requested.or(chunks);
    link.get(
        job.chunksOf(chunks),
        chunks.intersects(job.urgent),
        given -> answered(request, offered, given));
  }

  /** {@code given} is over the chunks of the request. */
  private void answered(Neighbour.Pending request, boolean offered, BitSet given) {
    Source source = request.source;
    Job job = source.job;
    BitSet chunks = request.chunks;
    for (int i = chunks.nextSetBit(0), nth = 0; i >= 0; i = chunks.nextSetBit(i + 1), nth++) {
      if (given.get(nth)) {
        jobs.arrived(job.handles.get(i));
      } else if (offered) {
        source.has.clear(i);
        source.denied.set(i);
      }
    }
    if (source.peer.pending.remove(request)) {
      source.peer.window.answered(
          job.bytesOf(chunks), loop.now() - request.sentAt, SLACK, loop.now());
      source.owed.andNot(chunks);
      if (!request.overdue) {
        job.release(chunks);
      } else {
        source.mayHaveMore();
      }
    }
    if (!given.isEmpty()) {
      neighbours.gave(source.peer);
    }
    job.changed = true;
    wake.run();
  }
}
