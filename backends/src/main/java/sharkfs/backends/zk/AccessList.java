package sharkfs.backends.zk;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.apache.zookeeper.ZooDefs;
import org.apache.zookeeper.data.ACL;
import org.apache.zookeeper.data.Id;
import org.jspecify.annotations.Nullable;

/**
 * The credentials of a volume, as of one version of their znode.
 *
 * @param format the volume's. It is here as well as in the top znode, so that nobody can change
 *     anything without having read it
 * @param frozen why nobody may commit or collect, if that is so. ZooKeeper's ACLs enforce it, and
 *     so it holds for nodes of every release
 */
public record AccessList(
    List<Member> members, int version, VolumeFormat format, @Nullable String frozen) {
  /** Every request that creates a znode carries an ACL entry for each. */
  static final int MAX_ACTIVE = 64;

  /** Those who may read a volume may also leave messages in the znodes below this one. */
  public static final String MAILBOXES = "recalls";

  /** Those who may read a volume may also announce their reads below this znode. */
  public static final String HOLDS = "holds";

  /** Every node shows below this znode that it is present, for the collection of garbage. */
  public static final String GC_PRESENCE = "attendance";

  /** And says below this one what it has in use: its GC roots. */
  public static final String GC_ROOTS = "holdings";

  /** Nodes say below this znode how they are doing, while a status page is open. */
  public static final String REPORTS = "reports";

  /** In format 2, nodes say below this znode what they have cached, so as to be called back. */
  public static final String READERS = "readers";

  /** The head opens what this znode tells it to, so only the owner may change it. */
  public static final String BACKENDS = "backends";

  /** Every commit, checkpoint, collection and sweep must change one of these, or a child. */
  static final List<String> CLOSED_WHILE_FROZEN =
      List.of("journal", "checkpoint", "collection", "generation", "policy");

  /** The owner needs this znode, and those below it, to end the freeze. */
  static final String OWNERS_WHILE_FROZEN = "recovery";

  static final String ZNODE = "roster";

  private static final int MAX_MEMBERS = 1000;

  /** {@code digest} is what ZooKeeper knows the credential by; it does not reveal the secret. */
  public record Member(String id, Role role, String digest, Instant since) {}

  AccessList(List<Member> members, int version, VolumeFormat format) {
    this(members, version, format, null);
  }

  public Optional<Member> find(String id) {
    return members.stream().filter(member -> member.id().equals(id)).findFirst();
  }

  /** Replaces the member with the same id, or adds it. The oldest revoked ones are forgotten. */
  AccessList with(Member member) throws IOException {
    List<Member> next = new ArrayList<>(members);
    next.replaceAll(each -> each.id().equals(member.id()) ? member : each);
    if (find(member.id()).isEmpty()) {
      next.add(member);
    }
    if (next.stream().filter(each -> each.role() != Role.REVOKED).count() > MAX_ACTIVE) {
      throw new IOException(
          "a volume can have " + MAX_ACTIVE + " credentials; revoke one, or let nodes share one");
    }
    if (next.size() > MAX_MEMBERS) {
      next.stream().filter(each -> each.role() == Role.REVOKED).findFirst().ifPresent(next::remove);
    }
    return new AccessList(next, version + 1, format, frozen);
  }

  boolean isOwner(String digest) {
    return members.stream()
        .anyMatch(member -> member.role() == Role.OWNER && member.digest().equals(digest));
  }

  AccessList withFrozen(@Nullable String reason) {
    return new AccessList(members, version + 1, format, reason);
  }

  AccessList withFormat(VolumeFormat other) {
    return new AccessList(members, version + 1, other, frozen);
  }

  /** Whether a znode is part of what the volume stores, rather than of how its nodes cooperate. */
  static boolean isStored(String znode) {
    String top = topOf(znode);
    return CLOSED_WHILE_FROZEN.contains(top)
        || List.of("", ZNODE, BACKENDS, OWNERS_WHILE_FROZEN, "values").contains(top);
  }

  /** The ACL that a znode of the volume must have. */
  List<ACL> aclOf(String znode) {
    int read = ZooDefs.Perms.READ;
    int post = ZooDefs.Perms.CREATE | ZooDefs.Perms.DELETE;
    boolean fixed = znode.isEmpty() || znode.equals(ZNODE) || znode.equals(BACKENDS);
    boolean closed = frozen != null && CLOSED_WHILE_FROZEN.contains(topOf(znode));
    fixed |= closed || (frozen != null && topOf(znode).equals(OWNERS_WHILE_FROZEN));
    List<ACL> acl = new ArrayList<>();
    for (Member member : members) {
      int permissions =
          switch (member.role()) {
            case OWNER -> closed ? read | ZooDefs.Perms.ADMIN : ZooDefs.Perms.ALL;
            case WRITER -> fixed ? read : read | post | ZooDefs.Perms.WRITE;
            case READER ->
                znode.matches(MAILBOXES + "/[^/]+")
                        || List.of(HOLDS, GC_PRESENCE, GC_ROOTS, REPORTS).contains(znode)
                    ? read | post
                    : read;
            case REVOKED -> 0;
          };
      if (permissions != 0) {
        acl.add(new ACL(permissions, new Id(ZooKeeperSecret.SCHEME, member.digest())));
      }
    }
    return acl;
  }

  private static String topOf(String znode) {
    int slash = znode.indexOf('/');
    return slash < 0 ? znode : znode.substring(0, slash);
  }

  byte[] encode() throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    DataOutputStream out = new DataOutputStream(bytes);
    out.writeByte(format.number());
    if (format.number() > 1) {
      out.writeLong(format.optional());
      out.writeLong(format.toWrite());
      out.writeLong(format.toMount());
    }
    out.writeShort(members.size());
    for (Member member : members) {
      out.writeUTF(member.id());
      out.writeUTF(member.role().name());
      out.writeUTF(member.digest());
      out.writeLong(member.since().getEpochSecond());
    }
    if (frozen != null) {
      out.writeUTF(frozen);
    }
    return bytes.toByteArray();
  }

  static AccessList decode(byte[] bytes, int version) throws IOException {
    DataInputStream in = new DataInputStream(new ByteArrayInputStream(bytes));
    int number = in.readByte();
    if (number < 1 || number > VolumeFormat.LATEST) {
      throw new IOException("the roster of credentials is in a later format; upgrade Shark");
    }
    List<Member> members = new ArrayList<>();
    try {
      VolumeFormat format =
          number == 1
              ? VolumeFormat.of(number)
              : new VolumeFormat(number, in.readLong(), in.readLong(), in.readLong());
      for (int left = in.readUnsignedShort(); left > 0; left--) {
        members.add(
            new Member(
                in.readUTF(),
                Role.valueOf(in.readUTF()),
                in.readUTF(),
                Instant.ofEpochSecond(in.readLong())));
      }
      return new AccessList(
          List.copyOf(members), version, format, in.available() == 0 ? null : in.readUTF());
    } catch (RuntimeException | EOFException e) {
      throw new IOException("the roster of credentials is damaged", e);
    }
  }
}
