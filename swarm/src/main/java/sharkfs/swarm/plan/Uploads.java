package sharkfs.swarm.plan;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.LongConsumer;
import java.util.function.LongPredicate;
import sharkfs.chunker.Handle;
import sharkfs.net.Loop;
import sharkfs.net.Recent;

/**
 * Puts peers' requests in order, and lets them out no faster than the link drains, since what is in
 * the kernel's buffers can no longer be overtaken. The worst-seeded chunks go first: those whose
 * holders have least bandwidth between them. Then come those that are needed soonest, and then
 * askers who are at the same place in the file as this node.
 *
 * <p>A distant asker who knows no holder near itself goes before all, and is seldom turned down.
 * Its whole region may be waiting behind it, and those nearby would ask again many times before it
 * could once.
 */
public final class Uploads {
  /**
   * A segment counts as given once this many times its blocks have gone, since some are no news.
   */
  private static final double CODED_SURPLUS = 1.2;

  /** A request that has waited this long goes first, and nobody is told to wait longer. */
  private static final long PATIENCE = 250 * Loop.MILLISECOND;

  /** Chunks whose holders have this many times this node's bandwidth are all seeded well enough. */
  private static final double WELL_SEEDED = 2;

  /**
   * A segment sooner is worth this part of a holder, and the same place in the file half as much.
   */
  private static final double SOONER = 0.1;

  private static final int FARTHEST_AHEAD = 3;

  /** A request that would wait longer is turned down, so that its asker can go elsewhere. */
  private static final long LONGEST_QUEUE = 80 * Loop.MILLISECOND;

  /** Those who are turned down come back at this many times the link's rate, to leave a choice. */
  private static final int RETRIES = 2;

  private static final int REMEMBERED_CHUNKS = 8192;

  /**
   * What is asked for: chunks, or one of the {@code parts} coded blocks of the segment that starts
   * with a chunk.
   */
  public record Load(List<Handle> chunks, int parts, long bytes) {}

  private record Request(
      Object asker, Plea plea, Load load, long since, Runnable serve, LongConsumer refuse) {}

  /** What has gone afar seeds nothing nearby, and the other way round. */
  private record Gift(Handle chunk, boolean distant) {}

  private final Loop loop;
  private final LongPredicate isAtHand;
  private final Uplink link;

  /** The oldest first. Its length is bounded by the time that it takes to serve. */
  private final List<Request> waiting = new ArrayList<>();

  /** The bandwidth of those to whom a chunk has lately been given. */
  private final Map<Gift, Long> given = new Recent<>(REMEMBERED_CHUNKS);

  private long retryAt;
  private boolean timed;

  /** {@code isAtHand} says whether this node is itself fetching the segment with a key. */
  Uploads(Loop loop, LongPredicate isAtHand) {
    this.loop = loop;
    this.isAtHand = isAtHand;
    link = new Uplink(loop);
    retryAt = loop.now();
  }

  /** In bytes a second; 0 until it has sent enough to know. */
  public long rate() {
    return link.rate();
  }

  /**
   * Runs {@code serve} in the request's turn, or tells {@code refuse} how long the asker is to stay
   * away. The asker is to confirm each answer, in order, unless its plea is {@link Plea#small}.
   */
  public void submit(Object asker, Plea plea, Load load, Runnable serve, LongConsumer refuse) {
    if (plea.small()) {
      serve.run();
      return;
    }
    waiting.add(new Request(asker, plea, load, loop.now(), serve, refuse));
    pump();
    while (!waiting.isEmpty() && backlog() > LONGEST_QUEUE) {
      int worst = worst();
      if (waiting.get(worst).plea().isGateway() && backlog() <= PATIENCE) {
        return;
      }
      turnDown(waiting.remove(worst));
    }
  }

  /** {@code bytes} is what the answer had, which may be less than was asked for. */
  public void confirmed(Object asker, long bytes) {
    link.confirmed(asker, bytes);
    pump();
  }

  public void leave(Object asker) {
    waiting.removeIf(request -> request.asker().equals(asker));
    link.leave(asker);
    pump();
  }

  /** How long it will be until the last that is waiting starts. */
  private long backlog() {
    long bytes = 0;
    for (int i = 0; i < waiting.size() - 1; i++) {
      bytes += waiting.get(i).load().bytes();
    }
    return link.takenFor() + link.timeFor(bytes);
  }

  /** Each gets its own time to come back, or a crowd would do little but ask and be refused. */
  private void turnDown(Request request) {
    long now = loop.now();
    long next = retryAt + link.timeFor(request.load().bytes()) / RETRIES;
    retryAt = Math.min(now + PATIENCE, Math.max(now + link.takenFor(), next));
    request.refuse().accept(retryAt - now);
  }

  private void pump() {
    while (!waiting.isEmpty() && link.takenFor() == 0) {
      serve(waiting.remove(loop.now() - waiting.get(0).since() >= PATIENCE ? 0 : best()));
    }
    if (!waiting.isEmpty() && !timed) {
      timed = true;
      loop.after(
          link.takenFor(),
          () -> {
            timed = false;
            pump();
          });
    }
  }

  private void serve(Request request) {
    Plea plea = request.plea();
    Load load = request.load();
    link.sent(request.asker(), load.bytes(), plea.rtt());
    long uplink = plea.uplink() == 0 ? Uplink.USUAL_RATE : plea.uplink();
    long share = load.parts() == 1 ? uplink : (long) (uplink / (CODED_SURPLUS * load.parts()));
    for (Handle chunk : load.chunks()) {
      given.merge(new Gift(chunk, plea.isDistant()), share, Long::sum);
    }
    request.serve().run();
  }

  /** The place of the oldest of those that stand best. */
  private int best() {
    int best = 0;
    double lowest = Double.MAX_VALUE;
    for (int i = 0; waiting.size() > 1 && i < waiting.size(); i++) {
      double standing = standing(waiting.get(i));
      if (standing < lowest) {
        best = i;
        lowest = standing;
      }
    }
    return best;
  }

  /** The place of the newest of those that stand worst. */
  private int worst() {
    int worst = 0;
    double highest = -Double.MAX_VALUE;
    for (int i = 0; i < waiting.size(); i++) {
      double standing = standing(waiting.get(i));
      if (standing >= highest) {
        worst = i;
        highest = standing;
      }
    }
    return worst;
  }

  /** In holders as good as this node. Lower is better. */
  private double standing(Request request) {
    Plea plea = request.plea();
    List<Handle> chunks = request.load().chunks();
    double bandwidth = (double) plea.elsewhere();
    for (Handle chunk : chunks) {
      bandwidth +=
          (double) given.getOrDefault(new Gift(chunk, plea.isDistant()), 0L) / chunks.size();
    }
    return (plea.isGateway() ? -2 * WELL_SEEDED : 0)
        + Math.min(WELL_SEEDED, bandwidth / link.pace())
        + SOONER * (plea.urgent() ? 0 : Math.min(FARTHEST_AHEAD, plea.ahead()))
        + (isAtHand.test(plea.segment()) ? 0 : SOONER / 2);
  }
}
