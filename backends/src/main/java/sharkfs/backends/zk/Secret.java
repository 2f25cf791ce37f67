package sharkfs.backends.zk;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.apache.zookeeper.ZooDefs;
import org.apache.zookeeper.data.ACL;
import org.apache.zookeeper.data.Id;
import org.apache.zookeeper.server.auth.DigestAuthenticationProvider;

/** What a client shows ZooKeeper in order to be let in. */
public final class Secret {
  static final String SCHEME = "digest";

  private final String login;
  private final Id id;

  public Secret(byte[] bytes) {
    login = "shark:" + HexFormat.of().formatHex(bytes);
    try {
      id = new Id(SCHEME, DigestAuthenticationProvider.generateDigest(login));
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("this JDK lacks ZooKeeper's digest", e);
    }
  }

  byte[] login() {
    return login.getBytes(US_ASCII);
  }

  Id id() {
    return id;
  }

  /** A mutable list, since ZooKeeper asks it whether it contains null. */
  List<ACL> acl() {
    return new ArrayList<>(List.of(new ACL(ZooDefs.Perms.ALL, id)));
  }
}
