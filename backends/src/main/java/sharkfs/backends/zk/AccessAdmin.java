package sharkfs.backends.zk;

import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.Op;
import org.apache.zookeeper.ZKUtil;
import org.apache.zookeeper.ZooKeeper;

/** Admits and revokes credentials, and freezes the volume for all. Only its owner can. */
public final class AccessAdmin {
  public static final String OWNER_ID = "owner";

  /** How deep the znodes with ACLs of their own go; see {@link ZnodeBatch#createUnlisted}. */
  private static final Pattern HOLDS_ONLY_UNLISTED =
      Pattern.compile("values/.+|" + AccessList.HOLDS);

  private static final int REQUESTS_AHEAD = 256;

  private static final List<String> AFFECTED_BY_FREEZING =
      Stream.concat(
              AccessList.CLOSED_WHILE_FROZEN.stream(), Stream.of(AccessList.OWNERS_WHILE_FROZEN))
          .toList();

  private interface Change {
    AccessList apply(AccessList before) throws IOException;
  }

  private final ZooKeeperClient zooKeeper;

  public AccessAdmin(ZooKeeperClient zooKeeper) {
    this.zooKeeper = zooKeeper;
  }

  /** Creates a volume in the latest format. */
  public void createVolume(ZooKeeperSecret owner, byte[] data) throws IOException {
    createVolume(owner, VolumeFormat.of(VolumeFormat.LATEST), data);
  }

  /**
   * Creates a volume's top znode, with the given data and an access list that has only the owner.
   */
  public void createVolume(ZooKeeperSecret owner, VolumeFormat format, byte[] data)
      throws IOException {
    zooKeeper.forgetVolume();
    AccessList accessList =
        new AccessList(
            List.of(new AccessList.Member(OWNER_ID, Role.OWNER, owner.digest(), Instant.now())),
            0,
            format);
    List<Op> ops =
        List.of(
            Op.create(zooKeeper.path(""), data, accessList.aclOf(""), CreateMode.PERSISTENT),
            Op.create(
                zooKeeper.path(AccessList.ZNODE),
                accessList.encode(),
                accessList.aclOf(AccessList.ZNODE),
                CreateMode.PERSISTENT));
    zooKeeper.call(zk -> zk.exists(zooKeeper.path(""), false) == null ? zk.multi(ops) : List.of());
  }

  /** Deletes all of the volume's znodes, if it has any. No node may be connected. */
  public void deleteVolume() throws IOException {
    String root = zooKeeper.path("");
    if (zooKeeper.read(AccessList.ZNODE, null, null) != null) {
      unfreeze();
    }
    if (zooKeeper.read("", null, null) != null
        && !zooKeeper.call(zk -> ZKUtil.deleteRecursive(zk, root, REQUESTS_AHEAD))) {
      throw new IOException("ZooKeeper did not delete all of " + root);
    }
  }

  public void admit(String id, Role role, ZooKeeperSecret secret) throws IOException {
    change(new AccessList.Member(id, role, secret.digest(), Instant.now()));
  }

  /** Returns once ZooKeeper refuses the credential everything. If it fails, it can be repeated. */
  public void revoke(String id) throws IOException {
    AccessList.Member member =
        zooKeeper
            .accessList(null)
            .find(id)
            .orElseThrow(() -> new IOException("this volume has no credential " + id));
    if (member.role() == Role.OWNER) {
      throw new IOException("the owner's credential cannot be revoked");
    }
    change(new AccessList.Member(id, Role.REVOKED, member.digest(), member.since()));
  }

  /** Takes over the credentials of an earlier state of the volume, which had the same owner. */
  public void restore(List<AccessList.Member> members) throws IOException {
    if (!members.isEmpty()) {
      change(
          accessList -> new AccessList(members, accessList.version() + 1, accessList.format()),
          List.of(""));
    }
  }

  /**
   * Gives the volume another format, and its top znode the data that says so. Does nothing unless
   * the access list is still the one that was seen, and the other conditions hold.
   */
  public void changeFormat(
      AccessList seen, VolumeFormat format, byte[] data, Consumer<ZnodeBatch> conditions)
      throws IOException {
    byte[] changed = seen.withFormat(format).encode();
    zooKeeper.attempt(
        conditions.andThen(
            batch -> batch.set(AccessList.ZNODE, changed, seen.version()).set("", data, -1)));
  }

  /** Whether this process has the owner's credential. */
  public boolean isOwner() throws IOException {
    return zooKeeper.accessList(null).isOwner(zooKeeper.identity().getId());
  }

  /**
   * Does nothing unless the access list is still the one that was seen. Otherwise it returns once
   * ZooKeeper refuses every commit.
   */
  public void freeze(AccessList seen, String reason) throws IOException {
    byte[] frozen = seen.withFrozen(reason).encode();
    zooKeeper.attempt(batch -> batch.set(AccessList.ZNODE, frozen, seen.version()));
    enforceFreeze();
  }

  /** Completes a freeze, or the end of one, that may have been cut short. */
  public void enforceFreeze() throws IOException {
    applyAcls(AFFECTED_BY_FREEZING);
  }

  public void unfreeze() throws IOException {
    change(accessList -> accessList.withFrozen(null), AFFECTED_BY_FREEZING);
  }

  private void change(AccessList.Member member) throws IOException {
    change(accessList -> accessList.with(member), List.of(""));
  }

  private void change(Change change, List<String> znodes) throws IOException {
    for (boolean done = false; !done; ) {
      AccessList before = zooKeeper.accessList(null);
      byte[] after = change.apply(before).encode();
      done = zooKeeper.attempt(batch -> batch.set(AccessList.ZNODE, after, before.version()));
    }
    applyAcls(znodes);
  }

  /** Gives these znodes, and all below them, the ACLs that follow from the access list. */
  private void applyAcls(List<String> znodes) throws IOException {
    // If another command changes the access list meanwhile, either pass may undo part of the other.
    AccessList applied = null;
    for (AccessList latest = zooKeeper.accessList(null);
        !latest.equals(applied);
        latest = zooKeeper.accessList(null)) {
      setAcls(applied == null ? znodes : List.of(""), latest);
      applied = latest;
    }
  }

  /**
   * Parents first, so that nothing is created below a znode under its old ACL after it is listed.
   */
  private void setAcls(List<String> znodes, AccessList accessList) throws IOException {
    for (int from = 0; from < znodes.size(); from += REQUESTS_AHEAD) {
      List<String> some = znodes.subList(from, Math.min(znodes.size(), from + REQUESTS_AHEAD));
      List<Boolean> parents =
          zooKeeper.call(
              zk ->
                  AsyncReplies.all(
                      some.stream().map(znode -> setAcl(zk, znode, accessList)).toList()));
      for (int i = 0; i < some.size(); i++) {
        String znode = some.get(i);
        if (parents.get(i) && !HOLDS_ONLY_UNLISTED.matcher(znode).matches()) {
          String prefix = znode.isEmpty() ? "" : znode + "/";
          setAcls(
              zooKeeper.children(znode, null).stream().map(child -> prefix + child).toList(),
              accessList);
        }
      }
    }
  }

  /** The reply says whether the znode has children. */
  private CompletableFuture<Boolean> setAcl(ZooKeeper zk, String znode, AccessList accessList) {
    CompletableFuture<Boolean> reply = new CompletableFuture<>();
    zk.setACL(
        zooKeeper.path(znode),
        accessList.aclOf(znode),
        -1,
        (code, path, context, stat) ->
            AsyncReplies.complete(
                reply,
                code == KeeperException.Code.NONODE.intValue() ? 0 : code,
                stat != null && stat.getNumChildren() > 0),
        null);
    return reply;
  }
}
