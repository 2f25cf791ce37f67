package sharkfs.backends.zk;

import java.io.IOException;
import java.time.Instant;
import java.util.List;
import sharkfs.fuzz.Target;

/** The list of credentials. */
public final class RosterTargets {
  private RosterTargets() {}

  public static List<Target> all() throws IOException {
    Roster roster =
        new Roster(List.of(new Roster.Member("owner", Role.OWNER, "shark:x", Instant.EPOCH)), 0);
    return List.of(
        Target.ofCodec("roster", input -> Roster.decode(input, 0).encode(), roster.encode()));
  }
}
