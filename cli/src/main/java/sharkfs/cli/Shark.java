package sharkfs.cli;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.ScopeType;
import sharkfs.cli.backend.BackendCommand;
import sharkfs.cli.cache.CacheCommand;
import sharkfs.cli.doctor.DoctorCommand;
import sharkfs.cli.lend.LendCommand;
import sharkfs.cli.mount.MountCommand;
import sharkfs.cli.mount.PeersCommand;
import sharkfs.cli.mount.ServeCommand;
import sharkfs.cli.mount.StatusCommand;
import sharkfs.cli.mount.SyncCommand;
import sharkfs.cli.mount.TopCommand;
import sharkfs.cli.mount.UmountCommand;
import sharkfs.cli.option.UsageException;
import sharkfs.cli.output.ExitCodes;
import sharkfs.cli.output.Output;
import sharkfs.cli.snapshot.DiffCommand;
import sharkfs.cli.snapshot.SnapshotCommand;
import sharkfs.cli.volume.CertifyCommand;
import sharkfs.cli.volume.CreateCommand;
import sharkfs.cli.volume.FsckCommand;
import sharkfs.cli.volume.GcCommand;
import sharkfs.cli.volume.ImportCommand;
import sharkfs.cli.volume.InviteCommand;
import sharkfs.cli.volume.PolicyCommand;
import sharkfs.cli.volume.RecoverCommand;
import sharkfs.cli.volume.RevokeCommand;
import sharkfs.cli.volume.UpgradeCommand;
import sharkfs.common.ErrorMessages;
import sharkfs.daemon.StartupWarmUp;
import sharkfs.daemon.home.Logging;
import sharkfs.daemon.home.UserPaths;

/** The entry point. */
@Command(
    name = "shark",
    description = "A filesystem for labs and clusters.",
    mixinStandardHelpOptions = true,
    scope = ScopeType.INHERIT,
    versionProvider = Shark.Version.class)
public final class Shark {

  private static final List<Class<?>> COMMANDS =
      List.of(
          MountCommand.class,
          UmountCommand.class,
          SyncCommand.class,
          StatusCommand.class,
          TopCommand.class,
          DoctorCommand.class,
          PeersCommand.class,
          CacheCommand.class,
          ImportCommand.class,
          SnapshotCommand.class,
          DiffCommand.class,
          GcCommand.class,
          FsckCommand.class,
          PolicyCommand.class,
          RecoverCommand.class,
          UpgradeCommand.class,
          CreateCommand.class,
          BackendCommand.class,
          ServeCommand.class,
          LendCommand.class,
          InviteCommand.class,
          RevokeCommand.class,
          CertifyCommand.class,
          CompletionCommand.class);

  private static final List<String> HELP_OPTIONS = List.of("-h", "--help", "-V", "--version");

  private Shark() {}

  public static void main(String[] args) {
    Logging.install();
    if (List.of(args).contains("--foreground")) {
      StartupWarmUp.start();
    }
    ErrorHandler handler = new ErrorHandler();
    CommandLine command =
        commandLineFor(args)
            .registerConverter(Path.class, new PathConverter())
            .setExpandAtFiles(false)
            .setCaseInsensitiveEnumValuesAllowed(true)
            .setParameterExceptionHandler(handler)
            .setExecutionExceptionHandler(handler);
    System.exit(command.execute(args));
  }

  /** Reading every command's options would take longer than most commands do. */
  static CommandLine commandLineFor(String... args) {
    List<Class<?>> named = new ArrayList<>();
    for (Class<?> command : COMMANDS) {
      if (args.length > 0
          && requireNonNull(command.getAnnotation(Command.class)).name().equals(args[0])) {
        named.add(command);
      }
    }
    CommandLine line = new CommandLine(new Shark());
    boolean onlyLists = args.length == 1 && HELP_OPTIONS.contains(args[0]);
    for (Class<?> command : named.isEmpty() ? COMMANDS : named) {
      line.addSubcommand(onlyLists ? headingOf(command) : command);
    }
    return line;
  }

  /** As much of a command as a list of them shows. */
  private static CommandSpec headingOf(Class<?> command) {
    Command declared = requireNonNull(command.getAnnotation(Command.class));
    CommandSpec heading = CommandSpec.create().name(declared.name()).aliases(declared.aliases());
    heading.usageMessage().description(declared.description()).hidden(declared.hidden());
    return heading;
  }

  private static int wrongUsage(CommandLine.ParameterException e) {
    Output.error(String.valueOf(e.getMessage()));
    CommandLine.UnmatchedArgumentException.printSuggestions(e, Output.ERR);
    Output.ERR.println("Try '" + e.getCommandLine().getCommandSpec().qualifiedName() + " --help'.");
    return ExitCodes.WRONG_USAGE;
  }

  private static int failed(Exception e) {
    if (e instanceof Output.Closed) {
      return ExitCodes.FAILED;
    }
    Output.error(ErrorMessages.describe(e));
    if (e instanceof UsageException) {
      return ExitCodes.WRONG_USAGE;
    }
    if (!(e instanceof IOException || e instanceof UncheckedIOException)) {
      Output.error("this is a bug in Shark; please report it with what follows");
      e.printStackTrace(Output.ERR);
    }
    return ExitCodes.FAILED;
  }

  /**
   * This and {@link ErrorHandler} are not lambdas. A lambda that implements one of picocli's
   * interfaces keeps it out of the class archive, with every class that implements it.
   */
  private static final class PathConverter implements CommandLine.ITypeConverter<Path> {
    @Override
    public Path convert(String text) {
      return UserPaths.of(text);
    }
  }

  private static final class ErrorHandler
      implements CommandLine.IParameterExceptionHandler, CommandLine.IExecutionExceptionHandler {
    @Override
    public int handleParseException(CommandLine.ParameterException e, String[] args) {
      return wrongUsage(e);
    }

    @Override
    public int handleExecutionException(
        Exception e, CommandLine command, CommandLine.ParseResult parsed) {
      return failed(e);
    }
  }

  /** Reads the version from the jar. */
  static final class Version implements CommandLine.IVersionProvider {
    @Override
    public String[] getVersion() {
      return new String[] {"shark " + Shark.class.getPackage().getImplementationVersion()};
    }
  }
}
