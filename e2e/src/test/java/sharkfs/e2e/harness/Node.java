package sharkfs.e2e.harness;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import sharkfs.daemon.ProcessState;
import sharkfs.daemon.control.ControlClient;
import sharkfs.daemon.control.ControlRequest;
import sharkfs.daemon.control.ProgressListener;
import sharkfs.daemon.control.RequestType;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.sys.FuseDevice;

/** A home and a mount point, used through the real command. */
public final class Node {
  public static final Path DIST = Path.of(System.getProperty("shark.dist")).normalize();

  /** Makes pages, packs and epochs so small that they split and fold all the time. */
  public static final String TINY = "-Dshark.tiny=true";

  /** Shortens the waits for something that is down. */
  public static final String SHORT_TIMEOUT = "-Dshark.patience=5";

  /** Brings the optimizing compiler and the warm-up back, for tests that move much data. */
  public static final String OPTIMIZED = "-XX:TieredStopAtLevel=4 -Dshark.noWarmUp=false";

  public final Path home;
  public final Path dir;

  private final Map<String, String> environment = new HashMap<>();
  private List<String> prefix = List.of();
  private volatile ProcessHandle daemon;

  Node(Path home, Path dir, String... javaOptions) {
    this.home = home;
    this.dir = dir;
    environment.put("SHARK_HOME", home.toString());
    // The hundreds of short runs in these tests are cheaper without the optimizing compiler, and
    // those that count requests must not meet a recovery record at a random moment.
    environment.put(
        "SHARK_JAVA_OPTS",
        "-XX:TieredStopAtLevel=1 -Dshark.noWarmUp=true -Dshark.recordDelay=3600 "
            + String.join(" ", javaOptions));
    environment.put("LC_ALL", "C");
  }

  /** Runs its commands through another, such as one that enters a network namespace. */
  public Node in(List<String> prefix) {
    this.prefix = prefix;
    return this;
  }

  public Shell.Result shark(Object... arguments) {
    return Shell.run(environment, command(arguments));
  }

  public ServerProcess start(Object... arguments) {
    return new ServerProcess(
        environment, command(arguments), dir.resolveSibling("output-" + UUID.randomUUID()));
  }

  /** What {@code shark sync} does, without the cost of starting it. */
  public void syncDirectly() {
    try {
      NodeFiles files = new Home(home, home.resolve("cache")).nodes().get(0);
      assertThat(
              ControlClient.ask(
                  files,
                  new ControlRequest(RequestType.SYNC, "", null, false),
                  ProgressListener.NONE))
          .isPresent();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public boolean trySync() {
    try {
      syncDirectly();
      return true;
    } catch (UncheckedIOException e) {
      return false;
    }
  }

  /** Sets a variable for its commands. */
  public Node with(String variable, Object value) {
    environment.put(variable, value.toString());
    return this;
  }

  public void signal(String name) {
    Shell.script(home, "kill -s $1 $2", name, pid());
  }

  /**
   * Sends the daemon a control request without the cost of starting a command, which would be a
   * fifth of these tests' time. Empty where the command itself is part of what is tested, or there
   * is no daemon.
   */
  private Optional<JsonObject> askDirectly(RequestType type) {
    if (!prefix.isEmpty() || !isRunning()) {
      return Optional.empty();
    }
    try {
      for (NodeFiles files : new Home(home, home.resolve("cache")).nodes()) {
        if (dir.equals(files.lastMountPoint()) && ControlClient.isRunning(files)) {
          return ControlClient.ask(
                  files, new ControlRequest(type, "", null, false), ProgressListener.NONE)
              .map(JsonElement::getAsJsonObject);
        }
      }
      return Optional.empty();
    } catch (IOException e) {
      throw new AssertionError(type + " failed: " + e.getMessage(), e);
    }
  }

  private List<String> command(Object... arguments) {
    return Stream.of(prefix.stream(), Stream.of(DIST + "/bin/shark"), Stream.of(arguments))
        .flatMap(words -> words.map(Object::toString))
        .toList();
  }

  @CanIgnoreReturnValue
  public Node mount(Object... options) {
    List<Object> arguments = new ArrayList<>(List.of("mount", "--json"));
    arguments.addAll(List.of(options));
    arguments.add(dir);
    daemon =
        ProcessHandle.of(shark(arguments.toArray()).json().get("pid").getAsLong()).orElseThrow();
    return this;
  }

  public void umount() {
    Optional<JsonObject> done = askDirectly(RequestType.UMOUNT);
    if (done.isPresent()) {
      assertThat(done.get().get("failure")).isNull();
      awaitExit();
    } else {
      shark("umount", dir).ok();
    }
    assertThat(isRunning()).isFalse();
  }

  /** Mounts again with nothing but the backends and the metadata to go on. */
  public void remountCold(Object... options) {
    umount();
    Shell.script(home, "rm -r cache");
    mount(options);
  }

  public void sync() {
    if (askDirectly(RequestType.SYNC).isEmpty()) {
      shark("sync", dir).ok();
    }
  }

  public JsonObject status() {
    return askDirectly(RequestType.STATUS).orElseGet(() -> shark("status", "--json", dir).json());
  }

  public long counter(String name) {
    return status().get(name).getAsLong();
  }

  @CanIgnoreReturnValue
  public String script(String script, Object... arguments) {
    return Shell.script(dir, script, arguments);
  }

  public Shell.Result attempt(String script, Object... arguments) {
    return Shell.attempt(dir, script, arguments);
  }

  public String log() {
    return Shell.script(home, "cat nodes/*/*.log");
  }

  /** The end of its logs, without the routine lines. It starts no process, which could hang. */
  List<String> warnings() throws IOException {
    List<String> lines = new ArrayList<>();
    for (File volume :
        requireNonNullElse(home.resolve("nodes").toFile().listFiles(), new File[0])) {
      for (File file : requireNonNullElse(volume.listFiles(), new File[0])) {
        if (file.getName().endsWith(".log")) {
          new String(Files.readAllBytes(file.toPath()), UTF_8)
              .lines()
              .filter(line -> !line.contains(" INFO "))
              .forEach(lines::add);
        }
      }
    }
    return lines.subList(Math.max(0, lines.size() - 40), lines.size());
  }

  public long pid() {
    return daemon.pid();
  }

  /** A zombie is not running. */
  boolean isRunning() {
    return daemon != null && daemon.isAlive() && ProcessState.of(pid()) != ProcessState.GONE;
  }

  /** As {@code kill -9} does. It also frees whatever is stuck on the mount. */
  public void kill() {
    if (daemon != null) {
      List<ProcessHandle> otherVolumes = daemon.children().toList();
      sendKill();
      otherVolumes.forEach(ProcessHandle::destroy);
      Shell.eventually(
          "the daemon is dead",
          () -> !daemon.isAlive() || ProcessState.of(pid()) != ProcessState.RUNNING);
      if (isRunning()) {
        LockSupport.parkNanos(200_000_000);
      }
      if (isRunning()) {
        // Not by a command, whose process would wait to close the files that this one has there.
        FuseDevice.abort(dir, 0);
      }
      awaitExit();
    }
  }

  /** Kills it without starting or reading about a process, which a hung mount could block. */
  public void sendKill() {
    if (daemon != null) {
      daemon.destroyForcibly();
    }
  }

  public void awaitExit() {
    Shell.eventually("the daemon has gone", () -> !isRunning());
  }
}
