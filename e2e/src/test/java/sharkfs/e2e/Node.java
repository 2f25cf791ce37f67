package sharkfs.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** A home and a mount point, used through the real command. */
final class Node {
  static final Path DIST = Path.of(System.getProperty("shark.dist")).normalize();

  /** Makes pages, packs and epochs so small that they split and fold all the time. */
  static final String TINY = "-Dshark.tiny=true";

  /** Shortens the waits for something that is down. */
  static final String IMPATIENT = "-Dshark.patience=3";

  final Path home;
  final Path dir;

  private final Map<String, String> environment = new HashMap<>();
  private volatile ProcessHandle daemon;

  Node(Path home, Path dir, String... javaOptions) {
    this.home = home;
    this.dir = dir;
    environment.put("SHARK_HOME", home.toString());
    environment.put("SHARK_JAVA_OPTS", String.join(" ", javaOptions));
    environment.put("LC_ALL", "C");
  }

  Shell.Result shark(Object... arguments) {
    List<String> command = new ArrayList<>(List.of(DIST + "/bin/shark"));
    Stream.of(arguments).map(Object::toString).forEach(command::add);
    return Shell.run(environment, command);
  }

  @CanIgnoreReturnValue
  Node mount(Object... options) {
    List<Object> arguments = new ArrayList<>(List.of("mount", "--json"));
    arguments.addAll(List.of(options));
    arguments.add(dir);
    daemon =
        ProcessHandle.of(shark(arguments.toArray()).json().get("pid").getAsLong()).orElseThrow();
    return this;
  }

  void umount() {
    shark("umount", dir).ok();
    assertThat(isRunning()).isFalse();
  }

  /** Mounts again with nothing but the backends and the metadata to go on. */
  void remountCold(Object... options) {
    umount();
    Shell.script(home, "rm -r cache");
    mount(options);
  }

  void sync() {
    shark("sync", dir).ok();
  }

  JsonObject status() {
    return shark("status", "--json", dir).json();
  }

  long counter(String name) {
    return status().get(name).getAsLong();
  }

  @CanIgnoreReturnValue
  String script(String script, Object... arguments) {
    return Shell.script(dir, script, arguments);
  }

  Shell.Result attempt(String script, Object... arguments) {
    return Shell.attempt(dir, script, arguments);
  }

  String log() {
    return Shell.script(home, "cat nodes/*/*.log");
  }

  long pid() {
    return daemon.pid();
  }

  /** A zombie is not running. */
  boolean isRunning() {
    try {
      String status = daemon == null ? "" : Files.readString(Path.of("/proc/" + pid() + "/status"));
      return daemon != null
          && daemon.isAlive()
          && !(status.contains("State:\tZ") && status.contains("Threads:\t1\n"));
    } catch (IOException gone) {
      return false;
    }
  }

  /** As {@code kill -9} does. It also frees whatever is stuck on the mount. */
  void kill() {
    if (daemon != null) {
      daemon.destroyForcibly();
      awaitExit();
    }
  }

  void awaitExit() {
    Shell.eventually("the daemon has gone", () -> !isRunning());
  }
}
