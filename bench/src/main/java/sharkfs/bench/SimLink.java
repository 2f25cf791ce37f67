package sharkfs.bench;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.Consumer;
import sharkfs.chunker.Handle;
import sharkfs.net.Loop;
import sharkfs.swarm.Chunk;
import sharkfs.swarm.plan.Offer;
import sharkfs.swarm.plan.Offers;
import sharkfs.swarm.plan.PeerLink;

/** A connection between two simulated nodes. */
final class SimLink implements PeerLink, Offers.Asker {
  private final Crowd crowd;
  private final Network network;
  private final SimNode client;
  private final SimNode server;
  private final PeerLink.Listener listener;
  private final long openAt;
  private boolean closed;

  SimLink(Crowd crowd, SimNode client, SimNode server, PeerLink.Listener listener) {
    this.crowd = crowd;
    this.client = client;
    this.server = server;
    this.listener = listener;
    network = crowd.network;
    long rtt = 2 * network.delay(client.machine, server.machine);
    openAt = network.loop.now() + 2 * rtt; // One round trip for TCP, and one for the nonces.
    if (network.passes(client.machine, server.machine)) {
      network.loop.after(rtt, () -> listener.connected(rtt));
    } else {
      network.loop.after(2 * Loop.SECOND, () -> listener.closed(false));
    }
  }

  @Override
  public void ask(int ask, List<Handle> chunks) {
    BitSet all = new BitSet();
    all.set(0, chunks.size());
    toServer(
        () -> {
          switch (server.conduct) {
            case BOASTING -> offer(ask, new Offer(all, new BitSet(), 0));
            case PROMISING -> offer(ask, new Offer(new BitSet(), all, 0));
            default -> server.scheduler.offers().ask(this, ask, chunks);
          }
          server.scheduler.askedBy(client.machine.address);
        });
  }

  @Override
  public void urge(int ask, BitSet chunks) {
    toServer(() -> server.scheduler.offers().urge(this, ask, chunks));
  }

  @Override
  public void forget(int ask) {
    toServer(() -> server.scheduler.offers().forget(this, ask));
  }

  @Override
  public void get(List<Chunk> chunks, boolean urgent, Consumer<BitSet> then) {
    if (server.conduct != SimNode.Conduct.STALLING) {
      toServer(() -> serve(chunks, then));
    }
  }

  @Override
  public void close() {
    toServer(() -> server.scheduler.offers().leave(this));
    closed = true;
  }

  @Override
  public void offer(int ask, Offer offer) {
    network.send(server.machine, client.machine, () -> listener.offered(ask, offer));
  }

  private void serve(List<Chunk> chunks, Consumer<BitSet> then) {
    BitSet given = new BitSet();
    List<Chunk> sent = new ArrayList<>();
    boolean gives =
        server.conduct == SimNode.Conduct.HONEST || server.conduct == SimNode.Conduct.LYING;
    for (int i = 0; gives && i < chunks.size(); i++) {
      if (server.has(crowd.handleOf(chunks.get(i)))) {
        given.set(i);
        sent.add(chunks.get(i));
      }
    }
    long bytes = sent.stream().mapToLong(Chunk::length).sum();
    network.transfer(
        server.machine,
        client.machine,
        bytes,
        () -> {
          if (closed) {
            return;
          } else if (server.conduct == SimNode.Conduct.LYING && bytes > 0) {
            listener.closed(true);
            return;
          } else if (server.machine.region == client.machine.region) {
            client.fromOwnRegion += bytes;
          } else {
            client.fromOtherRegions += bytes;
          }
          client.store(sent);
          then.accept(given);
        });
  }

  private void toServer(Runnable arrival) {
    network.loop.after(
        openAt - network.loop.now(), () -> network.send(client.machine, server.machine, arrival));
  }
}
