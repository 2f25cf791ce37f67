package sharkfs.e2e;

import java.nio.file.Path;

/**
 * JVM options that make the hundreds of short runs in these tests cheaper: no optimizing compiler,
 * and an archive of the classes that opening a volume loads.
 */
final class QuickStart {
  static final String OPTIONS = "-XX:TieredStopAtLevel=1 -XX:SharedArchiveFile=" + archive();

  private QuickStart() {}

  private static Path archive() {
    Path scratch = Path.of(Shell.script(Path.of("/"), "mktemp -d").strip());
    Runtime.getRuntime()
        .addShutdownHook(new Thread(() -> Shell.script(Path.of("/"), "rm -rf \"$1\"", scratch)));
    Shell.script(
        scratch,
        """
        tar -xzf "$1"
        SHARK_HOME=. SHARK_JAVA_OPTS=-XX:ArchiveClassesAtExit=classes.jsa "$2/bin/shark" cache ls
        """,
        Path.of("src/test/fixture/format-1.tar.gz").toAbsolutePath(),
        Node.DIST);
    return scratch.resolve("classes.jsa");
  }
}
