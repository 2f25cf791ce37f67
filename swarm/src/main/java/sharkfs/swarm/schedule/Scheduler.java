package sharkfs.swarm.schedule;

import static java.util.Objects.requireNonNull;

import java.net.InetSocketAddress;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.ChunkId;
import sharkfs.coral.CoralIndex;
import sharkfs.net.EventLoop;
import sharkfs.swarm.model.PeerStatus;
import sharkfs.swarm.model.Segment;
import sharkfs.swarm.model.Strategy;

/** One node's fetching: what programs are waiting for first, and then what they may want soon. */
public final class Scheduler {
  /** The most chunks in one request to a peer. */
  public static final int MAX_REQUEST_CHUNKS = 128;

  /** The most requests that are with the origin at once. */
  static final int MAX_ORIGIN_REQUESTS = 52;

  private static final long AHEAD_BYTES = 32 << 20;

  private static final int MAX_QUEUED = 512;
  private static final long TICK = 100 * EventLoop.MILLISECOND;
  private static final long PERIOD = 15 * EventLoop.SECOND;

  /**
   * What a scheduler runs on. A node that does not upload neither claims nor announces, and one
   * without a coder does not code.
   */
  public record Context(
      EventLoop loop,
      Random random,
      CoralIndex index,
      SchedulerIo host,
      @Nullable BlockCoder coder,
      boolean uploads,
      Strategy strategy) {}

  private final Context context;
  private final SegmentJobs jobs;
  private final NeighbourTable neighbours;
  private final PeerRequests peers;
  private final OriginRequests origin;
  private final FetcherElections elections;
  private final OfferPublisher offers;
  private final Announcer announcer;
  private final UploadQueue uploads;
  private final CodedFetch coding;
  private final Map<Long, Segment> queued = new LinkedHashMap<>();
  private boolean awake;
  private boolean ticking;
  private boolean stopped;
  private volatile boolean unopposedAndIdle;

  public Scheduler(Context context) {
    this.context = context;
    EventLoop loop = context.loop();
    SchedulerIo io = context.host();
    jobs = new SegmentJobs(loop, io, new Observer());
    neighbours = new NeighbourTable(context, this::wake);
    uploads = new UploadQueue(context, jobs::isFetching);
    OriginOrSwarm originOrSwarm = new OriginOrSwarm(context, uploads);
    coding = new CodedFetch(context, jobs, neighbours, this::wake);
    peers = new PeerRequests(context, jobs, neighbours, coding, uploads, this::wake);
    origin = new OriginRequests(loop, io, jobs, neighbours, originOrSwarm, this::wake);
    offers = new OfferPublisher(context, jobs, uploads, this::wake);
    elections =
        new FetcherElections(
            context, jobs, neighbours, peers, origin, originOrSwarm, offers, this::wake);
    announcer = new Announcer(loop, context.index(), io);
    loop.after(PERIOD, this::runPeriodicTasks);
  }

  /** Starts on a segment at once, and puts some of its chunks before all that is not urgent. */
  public void fetch(Segment segment, List<ChunkId> urgent) {
    queued.remove(segment.key());
    unopposedAndIdle = false;
    jobs.start(segment);
    urgent.forEach(jobs::markUrgent);
    wake();
  }

  /** Makes chunks urgent if they all are being fetched already, and says whether they were. */
  public boolean prioritize(List<ChunkId> chunks) {
    for (ChunkId chunk : chunks) {
      if (jobs.placeOf(chunk) == null) {
        return false;
      }
    }
    chunks.forEach(jobs::markUrgent);
    wake();
    return true;
  }

  /** Fetches a segment in its turn, unless so many follow that it is forgotten. */
  public void prefetch(Segment segment) {
    unopposedAndIdle = false;
    queued.put(segment.key(), segment);
    if (queued.size() > MAX_QUEUED) {
      queued.remove(queued.keySet().iterator().next());
    }
    wake();
  }

  /** A peer that asks this node for something is likely to have something for it. */
  public void askedBy(InetSocketAddress peer) {
    neighbours.noteRelevant(peer);
    if (!jobs.all().isEmpty()) {
      wake();
    }
  }

  /**
   * Whether this node has found itself alone, and is fetching nothing. For any thread. It turns
   * false before a fetch starts.
   */
  public boolean isAloneAndIdle() {
    return unopposedAndIdle && !context.index().knowsOthers();
  }

  public OfferPublisher offers() {
    return offers;
  }

  public UploadQueue uploads() {
    return uploads;
  }

  public Announcer announcer() {
    return announcer;
  }

  public List<PeerStatus> statuses() {
    return neighbours.statuses();
  }

  /** Nothing more is requested. */
  public void stop() {
    stopped = true;
    neighbours.unlinkAll();
  }

  private void wake() {
    if (!awake) {
      awake = true;
      context
          .loop()
          .execute(
              () -> {
                awake = false;
                advance(false);
              });
    }
  }

  private void advance(boolean onTick) {
    if (stopped) {
      return;
    }
    jobs.removeFinished();
    while (!queued.isEmpty()
        && jobs.missingBytes() < AHEAD_BYTES
        && jobs.all().size() < context.strategy().segmentsAhead()) {
      jobs.start(requireNonNull(queued.remove(queued.keySet().iterator().next())));
    }
    if (onTick) {
      peers.checkDeadlines(origin.timeout());
      neighbours.refreshOffers();
      // A source may have been passed over for a better one, which has since turned busy or slow.
      jobs.all().forEach(job -> job.sources.forEach(JobSource::mayHaveMore));
    }
    boolean everything = neighbours.updatePreferred(onTick || !ticking) || onTick;
    for (SegmentJob job : jobs.all()) {
      if (job.changed || everything) {
        job.changed = false;
        elections.review(job);
        coding.review(job);
      }
    }
    jobs.removeFinished();
    peers.fill();
    origin.fill();
    elections.claimInTurn();
    offers.flush();
    boolean idle = jobs.all().isEmpty() && queued.isEmpty();
    unopposedAndIdle = idle && elections.isUnopposed();
    if (!ticking && !idle) {
      ticking = true;
      context
          .loop()
          .after(
              TICK,
              () -> {
                ticking = false;
                advance(true);
              });
    }
  }

  private void runPeriodicTasks() {
    if (!stopped) {
      peers.checkDeadlines(origin.timeout());
      neighbours.closeIdleLinks();
      announcer.renew();
      context.loop().after(PERIOD, this::runPeriodicTasks);
    }
  }

  private final class Observer implements SegmentJobs.Observer {
    @Override
    public void arrived(ChunkId chunk, SegmentJobs.@Nullable Place place) {
      offers.arrived(chunk, place);
    }

    @Override
    public void promiseChanged(ChunkId chunk) {
      offers.promiseChanged(chunk);
    }

    @Override
    public void finished(SegmentJob job) {
      neighbours.endAsks(job);
      coding.finished(job);
      if (context.uploads() && !job.incomplete) {
        announcer.add(new Announcer.Held(job.segment.key(), job.chunkIds.get(0)));
      }
    }
  }
}
