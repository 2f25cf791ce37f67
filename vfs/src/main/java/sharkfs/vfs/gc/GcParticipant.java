package sharkfs.vfs.gc;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.function.IntSupplier;
import org.apache.zookeeper.CreateMode;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.Threads;
import sharkfs.vfs.config.CurrentFormat;
import sharkfs.vfs.pack.WriteIntents;

/** Shows that this node is present, and tells each collection its GC roots. */
public final class GcParticipant implements WriteIntents.Participation {
  private static final Logger LOG = LoggerFactory.getLogger(GcParticipant.class);
  private static final Duration AFTER_FAILURE = Duration.ofMillis(500);

  /** What knows the node's GC roots. */
  public interface RootSource {
    /** Brings its view up to date. */
    void catchUp() throws IOException;

    void addRoots(GcRoots roots) throws IOException;
  }

  private final ZooKeeperClient zooKeeper;
  private final String self;
  private final WriteIntents intents;
  private final WakeSignal signal = new WakeSignal();
  private @Nullable RootSource rootSource;
  private IntSupplier adoptedFormat = () -> 1;
  private int shownFormat;
  private volatile boolean started;
  private long session;
  private int presentSince = Integer.MAX_VALUE;

  /** The last collection that has been answered in this session. */
  private int answered = -1;

  /** Make it before the node's view, which must include all that preceded the last collection. */
  public GcParticipant(ZooKeeperClient zooKeeper, long node, WriteIntents intents, boolean online)
      throws IOException {
    this.zooKeeper = zooKeeper;
    self = Long.toHexString(node);
    this.intents = intents;
    if (online) {
      GcBarrier.State state = GcBarrier.state(zooKeeper, null);
      intents.collectionBegan(state.number());
      intents.collectionAnswered(Integer.MAX_VALUE, state.running());
    }
  }

  public synchronized void takeRootsFrom(RootSource source) {
    rootSource = source;
    intents.participateThrough(this);
  }

  /** Its presence will tell an upgrade when this node has switched. */
  public synchronized void show(CurrentFormat format) {
    adoptedFormat = format::adopted;
    format.onAdopted(signal::raise);
  }

  /** From now on collections wait for this node. Until it has told ZooKeeper so, they do not. */
  public void start() {
    started = true;
    zooKeeper.onConnectionChange(signal::raise);
    signal.raise();
    Threads.start("gc-participant", this::run);
  }

  /** The end of the session would do the same, but the session may outlive the volume. */
  public void stop() {
    signal.stop();
    boolean wasStarted = started;
    started = false;
    if (wasStarted && zooKeeper.isConnected()) {
      synchronized (this) {
        try {
          zooKeeper.attempt(batch -> batch.delete(GcBarrier.presenceOf(self)));
        } catch (IOException e) {
          LOG.debug("The node's presence ends with its session", e);
        }
      }
    }
  }

  @Override
  public synchronized void participate() throws IOException {
    long current = zooKeeper.sessionId();
    if (started && current != session) {
      enter();
      session = current;
    } else if (started && shownFormat != adoptedFormat.getAsInt()) {
      showPresence();
    }
    GcBarrier.State state = GcBarrier.state(zooKeeper, started ? signal : null);
    boolean mustAnswer = started && state.running() && answered != state.number();
    if (mustAnswer || state.number() != intents.fence()) {
      requireNonNull(rootSource).catchUp();
      WriteIntents.Needs needs = intents.collectionBegan(state.number());
      if (mustAnswer) {
        GcRoots roots =
            new GcRoots(needs.packs(), needs.trees(), new HashSet<>(), new ArrayList<>());
        rootSource.addRoots(roots);
        GcBarrier.answer(zooKeeper, state.number(), self, roots.encode());
        answered = state.number();
      }
    }
    // Only if the session has lasted is it certain that the collection has waited for the answer.
    boolean present = started && zooKeeper.sessionId() == session;
    intents.collectionAnswered(present ? presentSince : Integer.MAX_VALUE, state.running());
  }

  private void enter() throws IOException {
    showPresence();
    presentSince = GcBarrier.state(zooKeeper, null).number();
    answered = -1;
  }

  /** A read-only credential cannot set the znode. Replacing it leaves no gap. */
  private void showPresence() throws IOException {
    String znode = GcBarrier.presenceOf(self);
    int adopted = adoptedFormat.getAsInt();
    byte[] data = new NodeFormat(VolumeFormat.LATEST, adopted).encode();
    for (boolean present = false; !present; ) {
      present =
          zooKeeper.attempt(batch -> batch.create(znode, data, CreateMode.EPHEMERAL))
              || zooKeeper.attempt(
                  batch -> batch.delete(znode).create(znode, data, CreateMode.EPHEMERAL));
    }
    shownFormat = adopted;
  }

  private void run() {
    for (Duration wait = WakeSignal.FOREVER; signal.await(wait); ) {
      try {
        participate();
        wait = WakeSignal.FOREVER;
      } catch (IOException | RuntimeException e) {
        LOG.debug("Cannot answer the collection yet", e);
        wait = AFTER_FAILURE;
      }
    }
  }
}
