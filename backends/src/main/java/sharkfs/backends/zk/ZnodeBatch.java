package sharkfs.backends.zk;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.apache.jute.BinaryOutputArchive;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.MultiOperationRecord;
import org.apache.zookeeper.Op;
import org.apache.zookeeper.ZooDefs;
import org.apache.zookeeper.data.ACL;
import org.apache.zookeeper.data.Id;
import org.apache.zookeeper.data.Stat;

/** Changes to a volume's znodes that happen together or not at all. */
public final class ZnodeBatch {
  public static final byte[] NO_DATA = new byte[0];

  /** The default of {@code jute.maxbuffer}, less a request's header. */
  private static final int MAX_BYTES = 0xfffff - 8;

  private final ZooKeeperClient zooKeeper;
  private final AccessList accessList;
  private final ZooKeeperSecret sender;
  private final List<Op> ops = new ArrayList<>();

  ZnodeBatch(ZooKeeperClient zooKeeper, AccessList accessList, ZooKeeperSecret sender) {
    this.sender = sender;
    this.zooKeeper = zooKeeper;
    this.accessList = accessList;
    check(AccessList.ZNODE, accessList.version());
  }

  @CanIgnoreReturnValue
  public ZnodeBatch create(String znode, byte[] data, CreateMode mode) {
    return add(Op.create(zooKeeper.path(znode), data, accessList.aclOf(znode), mode));
  }

  @CanIgnoreReturnValue
  public ZnodeBatch create(String znode, byte[] data) {
    return create(znode, data, CreateMode.PERSISTENT);
  }

  /**
   * Creates a znode that whoever knows its name may read, and whose ACL does not follow changes to
   * the access list. It must have a name that cannot be guessed, and say nothing secret.
   */
  @CanIgnoreReturnValue
  public ZnodeBatch createUnlisted(String znode, byte[] data) {
    List<ACL> acl = accessList.aclOf(znode);
    acl.removeIf(entry -> entry.getPerms() != ZooDefs.Perms.ALL);
    acl.add(new ACL(ZooDefs.Perms.READ, new Id("world", "anyone")));
    return add(Op.create(zooKeeper.path(znode), data, acl, CreateMode.PERSISTENT));
  }

  /** Creates an empty ephemeral znode that this credential may change even if it is read-only. */
  @CanIgnoreReturnValue
  public ZnodeBatch createOwn(String znode) {
    List<ACL> acl = accessList.aclOf(znode);
    acl.add(new ACL(ZooDefs.Perms.WRITE, zooKeeper.identity()));
    return add(Op.create(zooKeeper.path(znode), NO_DATA, acl, CreateMode.EPHEMERAL));
  }

  /** Only the owner can. Other writers can delete such a znode, and create it anew. */
  public boolean maySetUnlisted() {
    return accessList.isOwner(sender.digest());
  }

  @CanIgnoreReturnValue
  public ZnodeBatch set(String znode, byte[] data, int version) {
    return add(Op.setData(zooKeeper.path(znode), data, version));
  }

  @CanIgnoreReturnValue
  public ZnodeBatch check(String znode, int version) {
    return add(Op.check(zooKeeper.path(znode), version));
  }

  /**
   * Makes the batch fail if a child has been created under a znode since {@code seen} was read.
   *
   * <p>ZooKeeper has no such check. But it numbers a sequential child by the count of all that were
   * ever created, and this deletes the one that it makes by the name which that should have.
   */
  @CanIgnoreReturnValue
  public ZnodeBatch checkNoNewChild(String znode, Stat seen) {
    // The version that clients are shown counts deletions too.
    int created = (int) ((Integer.toUnsignedLong(seen.getCversion()) + seen.getNumChildren()) / 2);
    String prefix = znode + "/check-";
    return create(prefix, NO_DATA, CreateMode.PERSISTENT_SEQUENTIAL)
        .delete(prefix + String.format(Locale.ROOT, "%010d", created));
  }

  @CanIgnoreReturnValue
  public ZnodeBatch delete(String znode) {
    return add(Op.delete(zooKeeper.path(znode), -1));
  }

  boolean changesStoredState() {
    int root = zooKeeper.path("").length();
    return ops.stream()
        .filter(op -> op.getType() != ZooDefs.OpCode.check)
        .map(op -> op.getPath().substring(Math.min(root + 1, op.getPath().length())))
        .anyMatch(AccessList::isStored);
  }

  /** A server does not refuse a request that is too large: it disconnects, at every retry. */
  List<Op> ops() throws IOException {
    DataOutputStream counter = new DataOutputStream(OutputStream.nullOutputStream());
    new MultiOperationRecord(ops).serialize(new BinaryOutputArchive(counter), "request");
    if (counter.size() > MAX_BYTES) {
      throw new IOException(
          "a change of " + counter.size() + " bytes is more than ZooKeeper takes at once");
    }
    return ops;
  }

  private ZnodeBatch add(Op op) {
    ops.add(op);
    return this;
  }
}
