package sharkfs.backends.zk;

import java.io.IOException;
import java.time.Instant;
import java.util.List;
import sharkfs.fuzz.Target;

/** The list of credentials. */
public final class AccessListTargets {
  private AccessListTargets() {}

  public static List<Target> all() throws IOException {
    AccessList accessList =
        new AccessList(
            List.of(new AccessList.Member("owner", Role.OWNER, "shark:x", Instant.EPOCH)),
            0,
            VolumeFormat.of(1));
    return List.of(
        Target.ofCodec(
            "roster",
            input -> AccessList.decode(input, 0).encode(),
            accessList.encode(),
            accessList.withFormat(new VolumeFormat(2, 1, 2, 4)).encode()));
  }
}
