package sharkfs.swarm.schedule;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Consumer;
import sharkfs.coral.CoralIndex;
import sharkfs.coral.Holder;
import sharkfs.net.EventLoop;
import sharkfs.swarm.model.Rank;
import sharkfs.swarm.model.SwarmFile;

/** Finds each job peers that will give it all of its chunks, or else the right to the origin. */
final class FetcherElections {
  private static final long RENEWAL = CoralIndex.CLAIM_SECONDS * EventLoop.SECOND * 3 / 4;
  private static final int MAX_OPEN_CLAIMS = 64;

  /** Nodes in step choose among this many jobs, so that they seldom claim the same. */
  private static final int CHOICE = 4;

  /**
   * A node that has won so often in a row is probably alone, and uses the origin without waiting
   * for the result.
   */
  private static final int WINS_TO_SPECULATE = 8;

  /** How long a neighbour's answer is awaited beyond its round trips, before the index is asked. */
  private static final long OFFER_WAIT = 100 * EventLoop.MILLISECOND;

  private final EventLoop loop;
  private final Random random;
  private final CoralIndex index;
  private final boolean uploads;
  private final SegmentJobs jobs;
  private final NeighbourTable neighbours;
  private final PeerRequests peers;
  private final OriginRequests origin;
  private final OriginOrSwarm originOrSwarm;
  private final OfferPublisher offers;
  private final Runnable wake;

  /** Wins in a row or, if negative, losses. */
  private int streak;

  FetcherElections(
      Scheduler.Context context,
      SegmentJobs jobs,
      NeighbourTable neighbours,
      PeerRequests peers,
      OriginRequests origin,
      OriginOrSwarm originOrSwarm,
      OfferPublisher offers,
      Runnable wake) {
    this.offers = offers;
    this.originOrSwarm = originOrSwarm;
    loop = context.loop();
    random = context.random();
    index = context.index();
    uploads = context.uploads();
    this.jobs = jobs;
    this.neighbours = neighbours;
    this.peers = peers;
    this.origin = origin;
    this.wake = wake;
  }

  /** Whether it has won every one of its last claims. */
  boolean isUnopposed() {
    return streak == WINS_TO_SPECULATE;
  }

  void review(SegmentJob job) {
    job.wantsClaim = false;
    neighbours.askLikelyHolders(job);
    originOrSwarm.review(job);
    if (!job.sources.isEmpty()) {
      peers.requestSpeculatively(job.sources.get(0), job.claimedRound < 0);
    }
    long now = loop.now();
    if (job.claimedRound >= 0 && uploads && now - job.renewedAt > RENEWAL) {
      job.renewedAt = now;
      index.claim(job.segment.keyIn(job.claimedRound), holders -> {});
    }
    if (job.isFetcher()) {
      origin.failUnobtainable(job);
      return;
    }
    BitSet open = job.notAtPeers(job.missing, now);
    boolean stalled = isStalled(job, open, now);
    for (JobSource source : job.sources) {
      if (stalled && (source.followed || isAhead(source)) && promises(source, open, now)) {
        source.peer.doubt(Rank.round(source.rank), now);
      }
    }
    int rank = stalled ? job.rank : follow(job, open, now);
    if (open.isEmpty()) {
      if (!Rank.isSettled(job.rank)) {
        job.waitingSince = now;
        jobs.rank(job, rank);
      }
    } else if (stalled || !awaitsOffer(job, open, now) || originOrSwarm.prefersOrigin(job)) {
      lookFurther(job, stalled);
    }
  }

  /** Lets waiting jobs claim, as far as this node could take up the origin's work if they won. */
  void claimInTurn() {
    if (!jobs.anyWantsClaim()) {
      return;
    }
    List<SegmentJob> waiting = new ArrayList<>();
    long backlog = 0;
    int claims = 0;
    boolean fetching = false;
    long imports = jobs.all().stream().filter(SegmentJob::isImport).count();
    Map<SwarmFile, Long> unseen = new HashMap<>();
    for (SegmentJob job : jobs.all()) {
      SwarmFile file = job.segment.file();
      long before = file.id() == 0 ? 0 : unseen.getOrDefault(file, 0L);
      long limit = file.id() == 0 ? Long.MAX_VALUE : job.progress.mostUnseen(loop.now());
      if (file.id() != 0 && before < limit && !job.isFetcher()) {
        unseen.put(file, before + unseenOf(job));
      }
      if (job.wantsClaim && before < limit) {
        if (!leavesToOthers(job, fetching, imports)) {
          waiting.add(job);
        }
      } else if (job.isFetcher()) {
        backlog += job.bytesOf(origin.shareOf(job));
        fetching |= file.id() != 0;
      } else if (job.openLookups > 0 && mayWin(job.claimedRound, ++claims)) {
        backlog += job.bytes;
      }
    }
    while (!waiting.isEmpty() && backlog < origin.windowBytes() && claims++ < MAX_OPEN_CLAIMS) {
      int choice =
          neighbours.hasNearbyActivity() && waiting.get(0).segment.file().id() == 0
              ? Math.min(CHOICE, waiting.size())
              : 1;
      SegmentJob job = waiting.remove(random.nextInt(choice));
      backlog += mayWin(nextRound(job), claims) ? job.bytes : 0;
      claim(job, nextRound(job));
    }
  }

  /**
   * A node that is busy passing a segment on lets another claim the next. One that imports is the
   * first to see the need, and would carry all that its region reads, so it gives the others as
   * long as its imports will take to pass on.
   */
  private boolean leavesToOthers(SegmentJob job, boolean fetching, long imports) {
    if (job.turnAt == Neighbour.NEVER) {
      job.turnAt = loop.now();
    }
    long rate = Math.max(UplinkMeter.USUAL_RATE, job.progress.rate(loop.now()));
    return job.segment.file().id() != 0
        && (fetching || loop.now() - job.turnAt < imports * (job.bytes * EventLoop.SECOND / rate))
        && offers.isAskedFor(job.chunkIds.get(job.missing.nextSetBit(0)));
  }

  private long unseenOf(SegmentJob job) {
    if (job.coded == null) {
      return job.bytesOf(job.notAtPeers(job.missing, loop.now()));
    }
    return (long)
        (job.bytes * (1 - job.sources.stream().mapToDouble(JobSource::progress).max().orElse(0)));
  }

  /**
   * Takes from {@code open} what peers of lower rank are getting. Returns the rank that follows.
   */
  private int follow(SegmentJob job, BitSet open, long now) {
    int rank = Rank.of(Rank.round(job.rank), 1);
    while (!open.isEmpty()) {
      JobSource best = null;
      for (JobSource source : job.sources) {
        if (source.rank < job.rank
            && Rank.canLead(source.rank)
            && promises(source, open, now)
            && (best == null || source.rank < best.rank)) {
          best = source;
        }
      }
      if (best == null) {
        break;
      }
      best.followed = true;
      peers.markUrgent(best, BitSets.both(open, job.urgent));
      open.andNot(best.coming);
      rank = Math.max(rank, best.rank + 1);
    }
    return rank;
  }

  private boolean awaitsOffer(SegmentJob job, BitSet open, long now) {
    for (JobSource source : job.sources) {
      long limit =
          source.namedAt != Neighbour.NEVER ? origin.timeout() : OFFER_WAIT + 2 * source.peer.rtt;
      // The index may tell of a claim before the claimant's own new offer has come.
      boolean outdated =
          source.coming.isEmpty() && now - source.namedAt < OFFER_WAIT + 2 * source.peer.rtt;
      if (source.answered
          ? outdated || (isAhead(source) && promises(source, open, now))
          : now - source.askedAt < limit && source.peer.isPrompt(now)) {
        return true;
      }
    }
    return false;
  }

  /** Whether a peer that is still looking for its own sources cannot be waiting for this node. */
  private static boolean isAhead(JobSource source) {
    SegmentJob job = source.job;
    return !Rank.isSettled(source.rank)
        && (source.rank < job.rank
            || (source.rank == job.rank && source.aheadIn == Rank.round(job.rank)));
  }

  private static boolean promises(JobSource source, BitSet open, long now) {
    return source.coming.intersects(open) && source.peer.isBelieved(Rank.round(source.rank), now);
  }

  /** Whether promises have gone unkept for too long. A later round has a longer timeout. */
  private boolean isStalled(SegmentJob job, BitSet open, long now) {
    long timeout = origin.timeout() << Rank.round(job.rank);
    // While other chunks of the file are coming, its holders are slow rather than lying.
    long limit = job.idleFor(now) < timeout ? 3 * timeout : timeout;
    BitSet awaited = BitSets.both(open, job.urgent);
    for (int i = awaited.nextSetBit(0); i >= 0; i = awaited.nextSetBit(i + 1)) {
      if (now - Math.max(job.urgentSince[i], job.claimedAt) > limit) {
        return true;
      }
    }
    return open.equals(job.missing) && job.idleFor(now) > 4 * timeout;
  }

  private void lookFurther(SegmentJob job, boolean stalled) {
    if (job.openLookups > 0 && !stalled) {
      return;
    }
    int round = nextRound(job);
    if (job.won || job.openLookups > 0 || round >= Rank.LAST_ROUND) {
      jobs.rank(job, Rank.of(job.won ? Rank.round(job.rank) : Rank.LAST_ROUND, 0));
      job.changed = true;
      wake.run();
    } else if (Rank.isSettled(job.rank) || !job.urgent.isEmpty()) {
      claim(job, round);
    } else {
      jobs.defer(job);
    }
  }

  /** After losses, a few more first claims are expected to lose too, unless a crowd is at work. */
  private boolean mayWin(int round, int nthOpenClaim) {
    return round > 0 || neighbours.hasNearbyActivity() || nthOpenClaim > -streak;
  }

  private static int nextRound(SegmentJob job) {
    int round = Rank.round(job.rank);
    return Rank.isSettled(job.rank) || job.claimedRound == round ? round + 1 : round;
  }

  private void claim(SegmentJob job, int round) {
    job.wantsClaim = false;
    job.claimedRound = round;
    job.claimedAt = loop.now();
    job.renewedAt = loop.now();
    job.waitingSince = loop.now();
    jobs.rank(job, Rank.unsettled(round));
    long key = job.segment.keyIn(round);
    Consumer<List<Holder>> result =
        holders -> {
          job.won = holders.isEmpty();
          streak = job.won ? Math.max(0, streak) + 1 : Math.max(-CHOICE, Math.min(0, streak) - 1);
          streak = Math.min(streak, WINS_TO_SPECULATE);
          found(job, holders, round);
        };
    job.openLookups++;
    if (uploads) {
      index.claim(key, result);
    } else {
      index.get(key, result);
    }
    if (!job.askedForWhole && key != job.segment.wholeKey()) {
      job.openLookups++;
      index.get(job.segment.wholeKey(), holders -> found(job, holders, -1));
    }
    job.askedForWhole = true;
    if (originOrSwarm.prefersOrigin(job)) {
      // It claims all the same, so that the others learn of it and it of them.
      jobs.rank(job, Rank.of(round, 0));
      wake.run();
    } else if (isUnopposed() && round == 0 && job.isSmall() && job.sources.isEmpty()) {
      origin.requestSpeculatively(job);
    }
  }

  /** {@code round} is -1 for a mere lookup. */
  private void found(SegmentJob job, List<Holder> holders, int round) {
    job.openLookups--;
    job.changed = true;
    if (!holders.isEmpty()) {
      streak = Math.min(0, streak);
    }
    for (Holder holder : holders) {
      Neighbour peer = neighbours.noteRelevant(holder.contact().address());
      JobSource source = job.isOver() ? null : neighbours.addAsSource(job, peer);
      if (source != null) {
        source.namedAt = loop.now();
        // One that was complete may have lost its chunks since, and then has no place in the order.
        source.aheadIn = Math.max(source.aheadIn, holder.complete() ? -1 : round);
        peers.requestSpeculatively(source, holder.complete());
      }
    }
    wake.run();
  }
}
