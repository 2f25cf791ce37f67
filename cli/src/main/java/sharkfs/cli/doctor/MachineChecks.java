package sharkfs.cli.doctor;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.math.BigInteger;
import java.net.DatagramSocket;
import java.net.ServerSocket;
import java.net.UnknownHostException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.cli.mount.ConfigFile;
import sharkfs.cli.mount.ConfigOption;
import sharkfs.cli.mount.LayeredSettings;
import sharkfs.cli.option.UsageException;
import sharkfs.cli.output.Finding;
import sharkfs.common.ErrorMessages;
import sharkfs.daemon.MountPoints;
import sharkfs.daemon.control.ControlClient;
import sharkfs.daemon.home.CacheLocation;
import sharkfs.daemon.home.Home;
import sharkfs.daemon.home.NodeFiles;
import sharkfs.daemon.home.ServedAddress;
import sharkfs.mount.support.MountTable;
import sharkfs.net.HostPort;
import sharkfs.sys.FuseDevice;
import sharkfs.sys.NativeLibraries;

/** The doctor's checks that need no volume. */
final class MachineChecks {
  private static final List<String> PORT_KEYS = List.of("listen", "status-page", "metrics");

  private final Home home;
  private final ConfigOption config;
  private final List<Finding> findings = new ArrayList<>();
  private final List<String> configuredVolumes = new ArrayList<>();
  private final Set<Path> cacheDirectories = new LinkedHashSet<>();
  private long cacheBytes = NodeFiles.DEFAULT_CACHE_BYTES;

  MachineChecks(Home home, ConfigOption config) {
    this.home = home;
    this.config = config;
  }

  List<Finding> run() throws IOException {
    findings.add(fuse());
    findings.add(libraries());
    configuration();
    findings.add(SpaceChecks.home(home.data()));
    if (cacheDirectories.isEmpty() && home.nodes().isEmpty()) {
      findings.add(
          SpaceChecks.cache(
              home.cache(), CacheLocation.absenceOf(home.cache(), false), cacheBytes));
    }
    // One that a volume uses is checked with that volume.
    home.nodes().forEach(node -> cacheDirectories.remove(CacheLocation.of(node).base()));
    for (Path directory : cacheDirectories) {
      findings.add(
          SpaceChecks.cache(directory, CacheLocation.absenceOf(directory, true), cacheBytes));
    }
    return findings;
  }

  /** Known once it has run. */
  List<String> configuredVolumes() {
    return configuredVolumes;
  }

  private static Finding fuse() throws IOException {
    try {
      FileChannel.open(Path.of(FuseDevice.PATH), StandardOpenOption.READ, StandardOpenOption.WRITE)
          .close();
    } catch (NoSuchFileException e) {
      return Finding.failed(
          "fuse",
          FuseDevice.PATH + " is missing",
          "run 'modprobe fuse', or start the container with --device /dev/fuse --cap-add"
              + " SYS_ADMIN");
    } catch (IOException e) {
      return Finding.failed(
          "fuse",
          ErrorMessages.describe(e),
          "as root, run 'modprobe fuse' and 'chmod 666 /dev/fuse'; in a container, allow the"
              + " device");
    }
    if (!Home.isRoot()) {
      return Stream.of(System.getenv().getOrDefault("PATH", "").split(":", -1))
              .anyMatch(directory -> Files.isExecutable(Path.of(directory, "fusermount3")))
          ? Finding.ok("fuse", FuseDevice.PATH + " opens, and fusermount3 is there")
          : Finding.failed(
              "fuse",
              "fusermount3 is missing, and only root can mount without it",
              "install the fuse3 package");
    }
    return mayMount()
        ? Finding.ok("fuse", FuseDevice.PATH + " opens, and root may mount")
        : Finding.failed(
            "fuse",
            "this process lacks CAP_SYS_ADMIN, so it cannot mount",
            "start the container with --cap-add SYS_ADMIN");
  }

  private static boolean mayMount() throws IOException {
    int sysAdmin = 21;
    Matcher effective =
        Pattern.compile("CapEff:\\s*([0-9a-f]+)")
            .matcher(Files.readString(Path.of("/proc/self/status"), ISO_8859_1));
    return effective.find() && new BigInteger(effective.group(1), 16).testBit(sysAdmin);
  }

  private static Finding libraries() {
    NativeLibraries libraries = NativeLibraries.load().orElse(null);
    if (libraries == null) {
      return Finding.warning(
          "libraries",
          "Java hashes, encrypts and compresses, which gives the same data more slowly",
          NativeLibraries.isSwitchedOff()
              ? "take -D" + NativeLibraries.SWITCH + "=false out of SHARK_JAVA_OPTS"
              : "install OpenSSL 3 or 1.1 (libssl3, or openssl-libs)");
    }
    String crypto = libraries.cryptoVersion() + " hashes and encrypts, and ";
    return libraries
        .lz4Version()
        .map(version -> Finding.ok("libraries", crypto + "LZ4 " + version + " compresses"))
        .orElseGet(
            () ->
                Finding.warning(
                    "libraries",
                    crypto + "Java compresses, which is slower than LZ4's own library",
                    "install liblz4-1, or lz4-libs"));
  }

  private void configuration() throws IOException {
    ConfigFile file;
    LayeredSettings serve;
    try {
      file = config.read();
      serve = LayeredSettings.from(file, LayeredSettings.specOf("serve"), null);
    } catch (IOException | UsageException e) {
      findings.add(
          Finding.failed(
              "configuration",
              ErrorMessages.describe(e),
              "correct the file; 'man shark.conf' lists its keys"));
      return;
    }
    findings.add(
        Finding.ok(
            "configuration",
            file.path()
                + (file.exists() ? " is in order" : " is not there, so the defaults apply")));
    ports(serve, Files.exists(home.keyFile()) && ServedAddress.isRunning(home));
    List<Path> directories =
        file.sections().stream()
            .map(ConfigFile.Section::directory)
            .filter(Objects::nonNull)
            .toList();
    if (directories.isEmpty()) {
      mount(file, null, home.nodes().stream().anyMatch(ControlClient::isRunning));
    }
    for (Path directory : directories) {
      mount(
          file,
          directory,
          MountTable.at(MountPoints.canonical(directory))
              .filter(MountTable.Entry::isShark)
              .isPresent());
    }
  }

  private void mount(ConfigFile file, @Nullable Path directory, boolean running)
      throws IOException {
    try {
      LayeredSettings settings =
          LayeredSettings.from(file, LayeredSettings.specOf("mount"), directory);
      Optional.ofNullable(settings.volume()).ifPresent(configuredVolumes::add);
      cacheBytes = (Long) settings.chosen().getOrDefault("cache-size", cacheBytes);
      if (settings.chosen().get("cache-dir") instanceof Path cache) {
        cacheDirectories.add(cache.normalize());
      }
      ports(settings, running);
    } catch (UsageException e) {
      throw new IllegalStateException("the file has been checked already", e);
    }
  }

  /** Those of a daemon that is running are its own. */
  private void ports(LayeredSettings settings, boolean running) {
    for (String key : PORT_KEYS) {
      if (settings.chosen().get(key) instanceof HostPort address
          && address.port() != 0
          && !running) {
        findings.add(port(key, address));
      }
    }
  }

  private static Finding port(String key, HostPort address) {
    try (ServerSocket tcp = new ServerSocket()) {
      tcp.bind(address.toListenOn());
      if (key.equals("listen")) {
        new DatagramSocket(address.toListenOn()).close();
      }
      return Finding.ok("port", address + ", for " + key + ", is free");
    } catch (IOException e) {
      String cause = e instanceof UnknownHostException ? "no such host" : ErrorMessages.describe(e);
      return Finding.failed(
          "port",
          "cannot listen on " + address + ", for " + key + ": " + cause,
          cause.contains("in use")
              ? "stop what 'ss -tulnp sport = :"
                  + address.port()
                  + "' shows, or configure another port"
              : "configure an address that this machine has, and a port above 1023 unless you are"
                  + " root");
    }
  }
}
