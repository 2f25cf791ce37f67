package sharkfs.vfs.callback;

import java.io.IOException;
import sharkfs.backends.zk.ZooKeeperClient;
import sharkfs.common.IoTask;
import sharkfs.vfs.config.CurrentFormat;
import sharkfs.vfs.config.NodeSettings;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.kernel.KernelState;
import sharkfs.vfs.read.ProgramDetector;

/** The parts of the read leases, each constructed from those before it. */
public final class Callbacks {
  private final Journal journal;
  public final ForeignDelegations delegations;
  public final Marks marks;
  public final CallbackSender sender;
  public final ChangeGuard guard;
  public final PageRecalls pages;
  public final ReadLeases readLeases;
  public final CallbackReceiver receiver;

  /** {@code beReachable} makes sure that callbacks will reach this node. */
  public Callbacks(
      ZooKeeperClient zooKeeper,
      Journal journal,
      KernelState kernel,
      ProgramDetector programs,
      ChangeGuard.WriteLeases writeLeases,
      CurrentFormat format,
      NodeSettings settings,
      ForeignDelegations.Recalls recalls,
      IoTask beReachable) {
    this.journal = journal;
    long self = settings.id();
    boolean shared = settings.sharing() != SharingMode.ALONE;
    InterestZnodes interests = new InterestZnodes(zooKeeper, self);
    AwaitedDirectories awaited = new AwaitedDirectories(kernel.invalidator());
    sender = new CallbackSender(zooKeeper, journal, interests, self);
    marks = new Marks(journal, sender, self);
    delegations = new ForeignDelegations(journal, recalls, settings);
    guard =
        new ChangeGuard(
            journal,
            interests,
            sender,
            marks,
            awaited,
            writeLeases,
            delegations,
            () -> shared && format.isAtLeast(2));
    pages = new PageRecalls(kernel.invalidator(), kernel.kernelInodes().flags);
    ReadLeases.Restoration restoration =
        new ReadLeases.Restoration() {
          @Override
          public void prepare() throws IOException {
            beReachable.run();
          }

          @Override
          public void dropChanging() throws IOException {
            Callbacks.this.receiver.dropChanging();
          }
        };
    readLeases =
        new ReadLeases(
            zooKeeper,
            journal,
            interests,
            marks,
            delegations,
            kernel.invalidator(),
            format,
            settings,
            restoration);
    receiver =
        new CallbackReceiver(
            journal,
            kernel,
            readLeases,
            pages,
            awaited,
            programs,
            self,
            zooKeeper.timeout().dividedBy(3));
  }

  /** The background work, which may wait for ZooKeeper. */
  public void maintain() throws IOException {
    if (readLeases.isActive() && journal.refusal() == null) {
      readLeases.maintain();
      marks.removeIdle();
      receiver.shedInterests();
    }
  }
}
