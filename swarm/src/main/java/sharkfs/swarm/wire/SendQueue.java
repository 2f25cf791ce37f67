package sharkfs.swarm.wire;

import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;
import sharkfs.net.EventLoop;
import sharkfs.net.RateLimit;
import sharkfs.swarm.model.Offer;
import sharkfs.sys.BufferPool;

/**
 * What the serving end of a connection has yet to send. It makes one answer at a time, on a worker,
 * and the next only when that has left. Offers and refusals go ahead of it.
 */
final class SendQueue {
  private static final int MAX_OFFERS = 4096;

  /** A request that is to be answered. */
  interface Request {
    Response response() throws IOException;
  }

  private final ConnectionContext context;
  private final Pipe pipe;
  private final RateLimit limit;
  private final IntConsumer whenTaken;

  /** A newer offer replaces one that has not left yet. All from here on is guarded by this. */
  private Map<Integer, Offer> offers = new LinkedHashMap<>();

  private Map<Integer, Long> refusals = new LinkedHashMap<>();
  private final Deque<Request> urgent = new ArrayDeque<>();
  private final Deque<Request> ordinary = new ArrayDeque<>();

  /** Requests that have been noted, and are as yet neither to be answered nor refused. */
  private int undecided;

  /** Whether a send is under way, after which this queue is looked at again. */
  private boolean sending;

  /** {@code whenTaken} is told, on any thread, how many bytes of chunks each write gives. */
  SendQueue(ConnectionContext context, Pipe pipe, RateLimit limit, IntConsumer whenTaken) {
    this.context = context;
    this.pipe = pipe;
    this.limit = limit;
    this.whenTaken = whenTaken;
  }

  synchronized int unanswered() {
    return undecided + urgent.size() + ordinary.size() + refusals.size();
  }

  synchronized int unsentOffers() {
    return offers.size();
  }

  /** Notes a request, which must then be answered or refused. */
  synchronized void expect() {
    undecided++;
  }

  synchronized void offer(int ask, Offer offer) {
    offers.put(ask, offer);
    if (offers.size() > MAX_OFFERS) {
      offers.clear();
      pipe.close();
    }
    start();
  }

  synchronized void refuse(int number, long nanos) {
    undecided--;
    refusals.put(number, nanos);
    start();
  }

  synchronized void answer(Request request, boolean isUrgent) {
    undecided--;
    (isUrgent ? urgent : ordinary).add(request);
    start();
  }

  /** The pipe is free: sends what there is, or else goes idle. */
  synchronized void proceed() {
    if (!urgent.isEmpty() || !ordinary.isEmpty()) {
      Request next = urgent.isEmpty() ? ordinary.remove() : urgent.remove();
      context.workers().execute(() -> send(next));
    } else if (hasNotices()) {
      context.loop().execute(() -> send(null));
    } else {
      sending = false;
    }
  }

  private synchronized boolean hasNotices() {
    return !offers.isEmpty() || !refusals.isEmpty();
  }

  private synchronized void start() {
    if (!sending) {
      sending = true;
      proceed();
    }
  }

  private void send(@Nullable Request request) {
    boolean made = false;
    try {
      Response response = request == null ? null : request.response();
      byte[] notices = takeNotices();
      try (BufferPool.Lease buffer =
          response == null
              ? BufferPool.Lease.of(new byte[notices.length])
              : BufferPool.SHARED.take(notices.length + response.longest())) {
        ByteBuffer bytes = buffer.bytes().put(notices);
        int given = response == null ? 0 : response.write(bytes);
        bytes.flip();
        whenTaken.accept(given);
        long pause = given == 0 ? 0 : limit.reserve(given);
        made = true;
        if (pause > EventLoop.MILLISECOND) {
          ByteBuffer copy = ByteBuffer.allocate(bytes.remaining()).put(bytes).flip();
          context.loop().after(pause, () -> write(copy));
        } else {
          write(bytes);
        }
      }
    } catch (IOException e) {
      // The asker will turn to others.
    } finally {
      if (!made) {
        pipe.close();
      }
    }
  }

  private void write(ByteBuffer bytes) {
    if (pipe.write(bytes)) {
      proceed();
    }
  }

  private byte[] takeNotices() throws IOException {
    Map<Integer, Offer> unsent;
    Map<Integer, Long> refused;
    synchronized (this) {
      if (!hasNotices()) {
        return new byte[0];
      }
      unsent = offers;
      refused = refusals;
      offers = new LinkedHashMap<>();
      refusals = new LinkedHashMap<>();
    }
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    DataOutputStream out = new DataOutputStream(bytes);
    for (Map.Entry<Integer, Offer> offer : unsent.entrySet()) {
      Frames.write(
          out, Frames.OFFER, offer.getKey(), body -> Frames.writeOffer(body, offer.getValue()));
    }
    for (Map.Entry<Integer, Long> refusal : refused.entrySet()) {
      int millis = (int) Math.min(0xffff, refusal.getValue() / EventLoop.MILLISECOND);
      Frames.write(out, Frames.BUSY, refusal.getKey(), body -> body.writeShort(millis));
    }
    return bytes.toByteArray();
  }
}
