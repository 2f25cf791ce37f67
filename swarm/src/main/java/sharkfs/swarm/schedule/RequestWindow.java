package sharkfs.swarm.schedule;

import sharkfs.net.EventLoop;

/**
 * How many bytes to have requested from one place. It grows while answers take little longer than
 * the quickest did, and shrinks once they queue, so that urgent requests do not wait behind others.
 */
final class RequestWindow {
  private static final long QUICKEST_EXPIRY = 30 * EventLoop.SECOND;

  /** A queue this long is made by many askers, each of whom must do with less than the floor. */
  private static final long CONGESTED_DELAY = 400 * EventLoop.MILLISECOND;

  private final long floor;
  private long ceiling;
  private long size;
  private long inFlight;
  private long quickest = Long.MAX_VALUE / 4;
  private long quickestAt;
  private long typical;

  RequestWindow(long floor, long ceiling) {
    this.floor = floor;
    this.ceiling = ceiling;
    size = floor;
  }

  long size() {
    return size;
  }

  void limitTo(long bytes) {
    ceiling = bytes;
    size = Math.min(size, ceiling);
  }

  /** Spares a long link the round trips that it would take to grow this far. */
  void startAt(long bytes) {
    size = Math.min(ceiling, Math.max(size, bytes));
  }

  boolean hasRoom() {
    return inFlight < size;
  }

  /** The smoothed time that an answer takes. */
  long latency() {
    return typical;
  }

  void sent(long bytes) {
    inFlight += bytes;
  }

  void failed(long bytes) {
    inFlight -= bytes;
  }

  /** {@code slack} is how long answers may queue. */
  void answered(long bytes, long took, long slack, long now) {
    if (took <= quickest || now - quickestAt > QUICKEST_EXPIRY) {
      quickest = Math.min(took, 2 * quickest);
      quickestAt = now;
    }
    typical = typical == 0 ? took : typical + (took - typical) / 4;
    if (took > 2 * quickest + slack) {
      size =
          Math.max(
              took > 2 * quickest + CONGESTED_DELAY ? floor / 4 : Math.min(size, floor),
              size - bytes / 2);
    } else if (2 * inFlight >= size) {
      size = Math.min(ceiling, size + bytes);
    }
    inFlight -= bytes;
  }
}
