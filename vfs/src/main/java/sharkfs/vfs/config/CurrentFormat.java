package sharkfs.vfs.config;

import java.io.IOException;
import java.time.Duration;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.backends.zk.WakeSignal;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.IoTask;
import sharkfs.common.Threads;

/** The format of an open volume, which an upgrade raises and nothing lowers. */
public final class CurrentFormat {
  private static final Logger LOG = LoggerFactory.getLogger(CurrentFormat.class);
  private static final Duration AFTER_FAILURE = Duration.ofMillis(500);

  private final ZooKeeperClient zooKeeper;
  private final VolumeConfig opened;
  private final Queue<IoTask> tasks = new ConcurrentLinkedQueue<>();
  private final WakeSignal signal = new WakeSignal();
  private volatile int adopted;
  private volatile Runnable onAdopted = () -> {};

  public CurrentFormat(ZooKeeperClient zooKeeper, VolumeConfig opened) {
    this.zooKeeper = zooKeeper;
    this.opened = opened;
    zooKeeper.expectFormat(opened.format());
    adopted = zooKeeper.format().number();
  }

  /** Never blocks. It is true before any change of this node's takes effect in that format. */
  public boolean isAtLeast(int format) {
    return zooKeeper.format().number() >= format;
  }

  /** As last seen. */
  public VolumeConfig config() {
    return opened.with(zooKeeper.format());
  }

  /**
   * Call it before {@link #start}. The task runs in the background once {@link #isAtLeast} has
   * turned true for format 2, again and again until it returns. It does not run on a volume that
   * was opened in that format.
   */
  public void onUpgrade(IoTask task) {
    tasks.add(task);
  }

  /** The latest format for which the tasks have returned. */
  public int adopted() {
    return adopted;
  }

  /** The one listener runs whenever {@link #adopted} has changed, and must not block. */
  public void onAdopted(Runnable listener) {
    onAdopted = listener;
  }

  /** Starts watching for an upgrade. */
  public void start() {
    zooKeeper.onConnectionChange(signal::raise);
    signal.raise();
    Threads.start("format", this::run);
  }

  public void stop() {
    signal.stop();
  }

  private void run() {
    for (Duration wait = WakeSignal.FOREVER; signal.await(wait); ) {
      try {
        adopt(zooKeeper.accessList(signal).format());
        wait = WakeSignal.FOREVER;
      } catch (IOException | RuntimeException e) {
        LOG.debug("Cannot follow the volume's format yet", e);
        wait = AFTER_FAILURE;
      }
    }
  }

  private void adopt(VolumeFormat format) throws IOException {
    if (format.number() > adopted) {
      for (; !tasks.isEmpty(); tasks.remove()) {
        tasks.element().run();
      }
      adopted = format.number();
      onAdopted.run();
      LOG.info("The volume has been upgraded to format {}", format.number());
    }
  }
}
