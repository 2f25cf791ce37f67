package sharkfs.cli;

import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import sharkfs.backends.zk.Role;
import sharkfs.cli.home.Credential;
import sharkfs.cli.home.Home;
import sharkfs.cli.home.Served;
import sharkfs.cli.node.Link;
import sharkfs.net.VolumeName;

@Command(
    name = "invite",
    description =
        "Print a credential for this home's served volume. Any number of nodes can share one.")
final class InviteCommand implements Callable<Integer> {
  private record Invited(String id, String role, String name, String credential) {}

  private record Listed(String id, String role, String since) {}

  @Option(names = "--read-only", description = "Its holders can read the volume but not change it.")
  private boolean readOnly;

  @Option(names = "--list", description = "List the volume's credentials instead.")
  private boolean list;

  @Mixin private Output output = new Output();

  @Override
  public Integer call() throws IOException {
    Home home = Home.fromEnvironment();
    VolumeName name = Served.require(home).name();
    try (Link link = Link.toOwnVolume(home)) {
      if (list) {
        List<Listed> all =
            link.coordinator().roster(null).members().stream()
                .map(
                    member ->
                        new Listed(member.id(), text(member.role()), member.since().toString()))
                .toList();
        output.report(
            all,
            all.stream()
                .map(each -> String.format("%-18s%-9s%s", each.id(), each.role(), each.since()))
                .toList());
        return Shark.DONE;
      }
      Credential invited = link.invite(name, readOnly ? Role.READER : Role.WRITER);
      output.report(
          new Invited(invited.id(), text(invited.role()), name.toString(), invited.toText()),
          invited.toText().lines().toList());
    }
    return Shark.DONE;
  }

  private static String text(Role role) {
    return role.name().toLowerCase(Locale.ROOT);
  }
}
