package sharkfs.vfs.cluster;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.codec.FormatException;

/**
 * The locks on one file that one node holds, and those that it is waiting for.
 *
 * @param singleNode whether other nodes see its {@code fcntl} locks as one exclusive lock on the
 *     whole file; see {@link SingleNodeFiles}. That ends with the last of them.
 */
record LockClaims(List<RangeLock> held, List<Waiting> queued, boolean singleNode) {
  static final LockClaims NONE = new LockClaims(List.of(), List.of());

  private static final int FORMAT = 1;
  private static final int FLOCK = 1;
  private static final int EXCLUSIVE = 2;

  /** Release 1 ignores it, and is kept out by the lock that bears it. */
  private static final int SINGLE_NODE = 4;

  /** Those with lower tickets have waited longer. */
  record Waiting(RangeLock lock, long ticket) {}

  LockClaims {
    singleNode = singleNode && !held.stream().allMatch(RangeLock::flock);
  }

  LockClaims(List<RangeLock> held, List<Waiting> queued) {
    this(held, queued, false);
  }

  boolean isEmpty() {
    return held.isEmpty() && queued.isEmpty();
  }

  LockClaims holding(List<RangeLock> locks) {
    return new LockClaims(locks, queued, singleNode);
  }

  LockClaims awaiting(Waiting waiting) {
    return new LockClaims(
        held, Stream.concat(queued.stream(), Stream.of(waiting)).toList(), singleNode);
  }

  LockClaims without(@Nullable Waiting waiting) {
    return new LockClaims(
        held, queued.stream().filter(other -> !other.equals(waiting)).toList(), singleNode);
  }

  /** Whether the file is kept to this node, and other nodes would see no difference. */
  boolean hidesChangeTo(LockClaims next) {
    return singleNode && Arrays.equals(encode(), next.encode());
  }

  /** Other nodes have no use for owners, handles or process ids. */
  byte[] encode() {
    List<RangeLock> shown = singleNode ? held.stream().filter(RangeLock::flock).toList() : held;
    Encoder out = new Encoder().u8(FORMAT).varint(shown.size() + (singleNode ? 1 : 0));
    shown.forEach(lock -> encode(lock, 0, out));
    if (singleNode) {
      encode(RangeLock.WHOLE_FILE, SINGLE_NODE, out);
    }
    out.varint(queued.size());
    queued.forEach(waiting -> encode(waiting.lock(), 0, out.varint(waiting.ticket())));
    return out.toBytes();
  }

  private static void encode(RangeLock lock, int flags, Encoder out) {
    out.u8(flags | (lock.flock() ? FLOCK : 0) | (lock.exclusive() ? EXCLUSIVE : 0))
        .varint(lock.first())
        .varint(lock.last());
  }

  static LockClaims decode(byte[] bytes) throws FormatException {
    Decoder in = new Decoder("a node's locks", bytes);
    in.expectFormat(FORMAT);
    List<RangeLock> held = new ArrayList<>();
    boolean singleNode = false;
    for (int left = in.count(); left > 0; left--) {
      int flags = in.u8();
      singleNode |= (flags & SINGLE_NODE) != 0;
      held.add(decodeLock(flags, in));
    }
    List<Waiting> queued = new ArrayList<>();
    for (int left = in.count(); left > 0; left--) {
      long ticket = in.varint();
      queued.add(new Waiting(decodeLock(in.u8(), in), ticket));
    }
    return new LockClaims(held, queued, singleNode);
  }

  private static RangeLock decodeLock(int flags, Decoder in) throws FormatException {
    return new RangeLock(
        (flags & FLOCK) != 0, (flags & EXCLUSIVE) != 0, in.varint(), in.varint(), 0, 0, 0);
  }
}
