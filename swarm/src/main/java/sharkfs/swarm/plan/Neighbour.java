package sharkfs.swarm.plan;

import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import sharkfs.net.Loop;

/** A peer that this node fetches from, or might. */
final class Neighbour {
  static final long NEVER = Long.MIN_VALUE / 2;
  static final long UNMEASURED = -1;

  private static final long DOUBTED_FOR = 20 * Loop.SECOND;

  /** A request that has not been answered. */
  static final class Pending {
    final Source source;
    final BitSet chunks;
    final long sentAt;
    boolean overdue;

    Pending(Source source, BitSet chunks, long sentAt) {
      this.source = source;
      this.chunks = chunks;
      this.sentAt = sentAt;
    }
  }

  final InetSocketAddress address;

  /** By the numbers of their asks, the oldest first. */
  final Map<Integer, Source> sources = new LinkedHashMap<>();

  final List<Pending> pending = new ArrayList<>();
  Window window = newWindow();
  @Nullable PeerLink link;
  long rtt = UNMEASURED;

  /** When it last gave a chunk. */
  long gaveAt = NEVER;

  /** When it last showed that it deals in what this node does. */
  long relevantAt = NEVER;

  long usedAt;
  long slowUntil;
  long doubtedUntil;
  int doubtedRound;
  long shunnedUntil;
  int failures;
  boolean lied;

  /** Whether all of its sources are. */
  boolean dry = true;

  Neighbour(InetSocketAddress address) {
    this.address = address;
  }

  static Window newWindow() {
    return new Window(256 << 10, 8 << 20);
  }

  boolean isPrompt(long now) {
    return now >= slowUntil;
  }

  /** It has not kept a promise, perhaps because its own source did not. */
  void doubt(int round, long now) {
    doubtedRound = round;
    doubtedUntil = now + DOUBTED_FOR;
  }

  /** Whether a promise counts. One of a later round does, since it rests on a new election. */
  boolean isBelieved(int round, long now) {
    return isPrompt(now) && (now >= doubtedUntil || round > doubtedRound);
  }

  boolean isIdle() {
    return sources.isEmpty() && pending.isEmpty();
  }
}
