package sharkfs.swarm.plan;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.LongConsumer;
import java.util.function.LongPredicate;
import sharkfs.chunker.Handle;
import sharkfs.chunker.Rabin;
import sharkfs.net.Loop;
import sharkfs.net.Recent;

/**
 * Puts peers' requests in order, and lets them out no faster than the link drains, since what is in
 * the kernel's buffers can no longer be overtaken. The worst-seeded chunks go first: those whose
 * holders have least bandwidth between them. Then come those that are needed soonest, and then
 * askers who are at the same place in the file as this node.
 *
 * <p>A distant asker who knows no other holder goes before all, and is seldom turned down. Its
 * whole region may be waiting behind it, and those nearby would ask again many times before it
 * could once.
 */
public final class Uploads {
  /**
   * A segment counts as given once this many times its blocks have gone, since some are no news.
   */
  private static final double CODED_SURPLUS = 1.2;

  /** A request that has waited this long goes first, and one unconfirmed as long counts no more. */
  private static final long PATIENCE = 250 * Loop.MILLISECOND;

  /** Chunks whose holders have this many times this node's bandwidth are all seeded well enough. */
  private static final int WELL_SEEDED = 2;

  /** What a node that has not measured its link is taken to have: 100 Mbit/s. */
  static final long USUAL_RATE = 12_000_000;

  /** A request that would wait longer is turned down, so that its asker can go elsewhere. */
  private static final long LONGEST_QUEUE = 40 * Loop.MILLISECOND;

  private static final int MAX_UNCONFIRMED = 1024;
  private static final int REMEMBERED_CHUNKS = 8192;

  /**
   * What is asked for: chunks, or one of the {@code parts} coded blocks of the segment that starts
   * with a chunk.
   */
  public record Load(List<Handle> chunks, int parts, long bytes) {}

  private record Request(
      Object asker,
      Plea plea,
      List<Handle> chunks,
      int parts,
      long bytes,
      long since,
      Runnable serve,
      LongConsumer refuse) {}

  private record Sent(Object asker, long bytes, long at, boolean distant) {}

  private final Loop loop;
  private final LongPredicate isAtHand;
  private final Gauge gauge = new Gauge();

  /** Its length is bounded by the time that it takes to serve. */
  private final List<Request> waiting = new ArrayList<>();

  private final List<Sent> unconfirmed = new ArrayList<>();

  /** The bandwidth of those to whom a chunk has lately been given. */
  private final Map<Handle, Long> given = new Recent<>(REMEMBERED_CHUNKS);

  private long freeAt;
  private boolean timed;

  /** {@code isAtHand} says whether this node is itself fetching the segment with a key. */
  Uploads(Loop loop, LongPredicate isAtHand) {
    this.loop = loop;
    this.isAtHand = isAtHand;
  }

  /** Such a request is answered at once, and not confirmed: a message more would cost as much. */
  public static boolean isSmall(long bytes) {
    return bytes <= Rabin.MAX_CHUNK;
  }

  /** In bytes a second; 0 until it has sent enough to know. */
  public long rate() {
    return gauge.rate();
  }

  /**
   * Runs {@code serve} in the request's turn, or tells {@code refuse} how long the link is taken
   * for. The asker is to confirm each answer, in order.
   */
  public void submit(Object asker, Plea plea, Load load, Runnable serve, LongConsumer refuse) {
    if (isSmall(load.bytes())) {
      serve.run();
      return;
    }
    waiting.add(
        new Request(
            asker, plea, load.chunks(), load.parts(), load.bytes(), loop.now(), serve, refuse));
    pump();
    while (!waiting.isEmpty() && backlog() > LONGEST_QUEUE) {
      Request worst =
          Collections.max(
              waiting, Comparator.comparingLong(this::standing).thenComparingLong(Request::since));
      if (worst.plea().isGateway() && backlog() <= PATIENCE) {
        return;
      }
      waiting.removeIf(request -> request.serve().equals(worst.serve()));
      worst.refuse().accept(Math.max(0, freeAt - loop.now()));
    }
  }

  /** How long it will be until the last that is waiting starts. */
  private long backlog() {
    long bytes = 0;
    for (Request request : waiting) {
      bytes += request.bytes();
    }
    long last = waiting.isEmpty() ? 0 : waiting.get(waiting.size() - 1).bytes();
    return Math.max(0, freeAt - loop.now()) + (bytes - last) * Loop.SECOND / pace();
  }

  private long pace() {
    return rate() == 0 ? USUAL_RATE : rate();
  }

  /** Lower is better. */
  private long standing(Request request) {
    Plea plea = request.plea();
    if (plea.isGateway()) {
      return -1;
    }
    long supplied =
        request.chunks().isEmpty() ? 0 : given.getOrDefault(request.chunks().get(0), 0L);
    long seeding =
        Math.min(
            WELL_SEEDED,
            (plea.elsewhere() + pace() / 2) / pace() + (supplied + pace() / 8) / pace());
    return 8 * seeding
        + 2L * Math.min(3, plea.urgent() ? 0 : plea.ahead())
        + (isAtHand.test(plea.segment()) ? 0 : 1);
  }

  /** {@code bytes} is what the answer had, which may be less than was asked for. */
  public void confirmed(Object asker, long bytes) {
    for (Iterator<Sent> each = unconfirmed.iterator(); each.hasNext(); ) {
      Sent sent = each.next();
      if (sent.asker().equals(asker)) {
        each.remove();
        // A distant one's delay is the way's, and would make this node's link look slow.
        if (!sent.distant()) {
          gauge.delivered(Math.min(bytes, sent.bytes()), sent.at(), loop.now());
        }
        break;
      }
    }
    pump();
  }

  public void leave(Object asker) {
    waiting.removeIf(request -> request.asker().equals(asker));
    unconfirmed.removeIf(sent -> sent.asker().equals(asker));
    pump();
  }

  private void pump() {
    long now = loop.now();
    while (!waiting.isEmpty() && (freeAt <= now || underWay(now) == 0)) {
      Request next = waiting.size() == 1 ? waiting.get(0) : choose(now);
      waiting.removeIf(request -> request.serve().equals(next.serve()));
      // Faster than was measured while little is under way, so as to find out if there is more
      // room.
      double gain = underWay(now) < 2 ? 1.25 : 0.8;
      freeAt = now + (long) (next.bytes() * Loop.SECOND / (gain * pace()));
      unconfirmed.add(new Sent(next.asker(), next.bytes(), now, next.plea().distant()));
      if (unconfirmed.size() > MAX_UNCONFIRMED) {
        unconfirmed.remove(0);
      }
      long uplink = next.plea().uplink() == 0 ? USUAL_RATE : next.plea().uplink();
      next.chunks()
          .forEach(
              chunk ->
                  given.merge(
                      chunk,
                      (long) (next.parts() == 1 ? uplink : uplink / (CODED_SURPLUS * next.parts())),
                      Long::sum));
      next.serve().run();
    }
    if (!waiting.isEmpty() && !timed) {
      timed = true;
      loop.after(
          Math.min(PATIENCE, freeAt - now),
          () -> {
            timed = false;
            pump();
          });
    }
  }

  private int underWay(long now) {
    int count = 0;
    for (int i = unconfirmed.size() - 1; i >= 0 && now - unconfirmed.get(i).at() < PATIENCE; i--) {
      count++;
    }
    return count;
  }

  /** The oldest of those that stand best. */
  private Request choose(long now) {
    return now - waiting.get(0).since() >= PATIENCE
        ? waiting.get(0)
        : Collections.min(waiting, Comparator.comparingLong(this::standing));
  }
}
