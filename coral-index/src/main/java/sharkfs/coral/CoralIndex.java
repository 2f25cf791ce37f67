package sharkfs.coral;

import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;
import sharkfs.net.EventLoop;

/** One node of the index. */
public final class CoralIndex {
  /** How long a download in progress is remembered. */
  public static final int CLAIM_SECONDS = 20;

  /** How long a complete one is. */
  public static final int HOLDER_SECONDS = 3600;

  /** The longest round trip within a local cluster, in nanoseconds. */
  public static final long LOCAL_RTT = 20 * EventLoop.MILLISECOND;

  /** Stands for the id of a seed, when an introducer names its own. */
  static final long SEED_ID = 0;

  private static final int MAX_TOLD_OF_NEWCOMER = 64;

  /**
   * What a node runs on.
   *
   * @param random must be unpredictable outside a simulation
   * @param wallSeconds only orders clusters by age, and may be wrong
   */
  public record Environment(
      EventLoop loop, Random random, LongSupplier wallSeconds, DatagramSender network) {}

  /** Is told of changes after which this node's values may belong elsewhere. */
  public interface Listener {
    /** {@code misplaced} takes a key, and the id of the last node that its put reached. */
    void changed(BiPredicate<Long, Long> misplaced);
  }

  /** Counts since the start. {@code steps} are those of this node's lookups at other nodes. */
  public record Counts(long lookups, long steps, long answered) {}

  private final EventLoop loop;
  private final Contact self;
  private final RoutingTable table;
  private final Clusters clusters;
  private final StoredValues values;
  private final Responder responder;
  private final UnreachablePeers unreachable;
  private final DatagramRpc rpc;
  private final RoutingRefresher refresher;
  private final LivenessTracker liveness;
  private final Lookup.Context context = new LookupContext();
  private Listener listener = misplaced -> {};
  private boolean left;
  private volatile boolean knowsOthers;
  private long lookups;
  private long steps;
  private long answered;

  /** An introducer answers only those who are looking for members, and holds no values. */
  public CoralIndex(Environment environment, long id, int port, boolean introducer) {
    loop = environment.loop();
    self = new Contact(id, new InetSocketAddress(port));
    table = new RoutingTable(id);
    clusters =
        new Clusters(loop, environment.random(), environment.wallSeconds(), table, id, introducer);
    values = new StoredValues(loop);
    responder = new Responder(table, values, clusters);
    unreachable = new UnreachablePeers(loop);
    rpc = new DatagramRpc(loop, environment.random(), environment.network(), new RpcHandler());
    refresher = new RoutingRefresher(loop, rpc, table, clusters, unreachable);
    liveness =
        new LivenessTracker(
            loop, table, clusters, unreachable, refresher, new MembershipObserver());
  }

  /** Joins through an introducer, and keeps in touch with it. */
  public void addSeed(InetSocketAddress seed) {
    refresher.addSeed(seed);
  }

  /** Tries once to join through a node that was a member earlier. */
  public void joinThrough(InetSocketAddress address) {
    refresher.probe(address);
  }

  public void receive(InetSocketAddress from, byte[] datagram) {
    if (!left) {
      rpc.receive(from, datagram);
    }
  }

  /** Finds some of a key's holders, from the tightest cluster that has any. */
  public void get(long key, Consumer<List<Holder>> then) {
    lookUp(new Request(Request.Op.GET, key, NodeInfo.NEAREST, 0), then);
  }

  /**
   * Like {@link #get}, and in the same step notes this node as getting what the key names. Of nodes
   * that claim a key together, one finds no holder. Each of the others finds only claims that
   * stopped nearer to the key or came earlier, so that waiting for them cannot form a cycle.
   */
  public void claim(long key, Consumer<List<Holder>> then) {
    lookUp(new Request(Request.Op.CLAIM, key, NodeInfo.NEAREST, CLAIM_SECONDS), then);
  }

  /** Notes this node as a complete holder. Passes on the id of the last node on the way. */
  public void put(long key, LongConsumer then) {
    Request request = new Request(Request.Op.PUT, key, NodeInfo.NEAREST, HOLDER_SECONDS);
    new Lookup(context, request, end -> loop.execute(() -> then.accept(end.last()))).start(self);
  }

  public void listen(Listener newListener) {
    listener = newListener;
  }

  /** Tells the others that this node is leaving, so that they do not wait for it to time out. */
  void leave() {
    left = true;
    for (KnownNode known : table.all()) {
      rpc.tell(known.contact.address(), new Request(Request.Op.BYE, 0, 0, 0));
    }
  }

  public NodeInfo info() {
    return clusters.info();
  }

  public List<KnownNode> knownNodes() {
    return table.all();
  }

  /** Whether it knows of a live member besides itself. For any thread. */
  public boolean knowsOthers() {
    return knowsOthers;
  }

  public Counts counts() {
    return new Counts(lookups, steps, answered);
  }

  private void lookUp(Request request, Consumer<List<Holder>> then) {
    Consumer<Lookup.End> finish =
        end -> {
          lookups++;
          steps += end.steps();
          loop.execute(() -> then.accept(end.holders()));
        };
    new Lookup(context, request, finish).start(self);
  }

  private final class MembershipObserver implements LivenessTracker.Observer {
    /** A value can only be put by its holder, so the holders are told to. */
    @Override
    public void joined(long id) {
      knowsOthers = true;
      listener.changed((key, storedAt) -> Contact.isCloser(id, storedAt, key));
      for (InetSocketAddress holder :
          values.holdersOf(key -> Contact.isCloser(id, self.id(), key), MAX_TOLD_OF_NEWCOMER)) {
        if (!holder.equals(self.address()) && !unreachable.contains(holder)) {
          rpc.call(holder, new Request(Request.Op.MOVED, id, 0, 0), answer -> {});
        }
      }
    }

    @Override
    public void left(long id) {
      knowsOthers = table.all().stream().anyMatch(KnownNode::isLive);
      listener.changed((key, storedAt) -> storedAt == id);
    }
  }

  private final class RpcHandler implements DatagramRpc.Handler {
    @Override
    public NodeInfo info() {
      return clusters.info();
    }

    @Override
    public long rttTo(InetSocketAddress address) {
      KnownNode known = table.find(address);
      return known == null ? DatagramRpc.UNKNOWN_RTT : known.rtt();
    }

    @Override
    public @Nullable Reply answer(NodeInfo from, InetSocketAddress address, Request request) {
      if (request.op() == Request.Op.BYE) {
        liveness.announcedLeaving(address);
        return null;
      }
      liveness.asked(from, address);
      if (request.op() == Request.Op.MOVED) {
        listener.changed(
            (key, storedAt) ->
                storedAt == from.id() && Contact.isCloser(request.key(), storedAt, key));
        return Reply.onward(0, List.of());
      } else if (!info().introducer()) {
        answered += request.op() == Request.Op.FIND ? 0 : 1;
        return responder.answer(from, address, request);
      }
      List<Contact> named =
          new ArrayList<>(
              responder.answer(from, address, Request.find(request.key(), 0)).contacts());
      refresher.seeds().forEach(seed -> named.add(new Contact(SEED_ID, seed)));
      return Reply.onward(0, named);
    }

    @Override
    public void answered(NodeInfo by, InetSocketAddress address, long rtt) {
      liveness.answered(by, address, rtt);
    }

    @Override
    public void unanswered(InetSocketAddress address) {
      liveness.unanswered(address);
    }
  }

  private final class LookupContext implements Lookup.Context {
    @Override
    public void visit(Contact node, Request request, Consumer<@Nullable Reply> then) {
      if (node.equals(self)) {
        then.accept(responder.answer(info(), self.address(), request));
      } else {
        rpc.call(
            node.address(),
            request,
            answer ->
                then.accept(
                    answer == null || answer.from().id() != node.id() ? null : answer.reply()));
      }
    }

    @Override
    public boolean isWorthTrying(Contact node) {
      return refresher.isWorthTrying(node);
    }
  }
}
