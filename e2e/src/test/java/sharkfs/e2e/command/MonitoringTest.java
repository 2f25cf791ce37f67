package sharkfs.e2e.command;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.ServerProcess;
import sharkfs.e2e.harness.Shell;

/** The metrics, the status page, top and the doctor, on one lab. The last tests break it. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class MonitoringTest {
  private static final String HOSTILE = "<img src=x onerror=\"document.title='run'\">&amp;";
  private static final String AS_TEXT =
      HOSTILE.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;");
  private static final int FILE_BYTES = 3_000_000;
  private static final int BREAKS = Order.DEFAULT + 1;
  private static final HttpClient HTTP = HttpClient.newHttpClient();

  @RegisterExtension static final Sandbox SANDBOX = Sandbox.perClass();

  private static Cluster cluster;
  private static Node writer;
  private static Node reader;
  private static Path readOnlyKey;
  private static String headPage;
  private static String readerPage;
  private static String writerMetrics;

  /** The reader gets all of the files from the writer. */
  @BeforeAll
  static void startLab() throws IOException {
    Node head = SANDBOX.node();
    Files.writeString(
        Files.createDirectory(head.home).resolve("shark.conf"), "[serve]\nstatus-page = 0\n");
    cluster = new Cluster(SANDBOX, head, "127.0.0.1:0", "-Dshark.writeDelay=3600");
    headPage = cluster.server().output().replaceFirst("(?s).*The status page is at (\\S+).*", "$1");
    readOnlyKey = cluster.invite("--read-only");
    writer = cluster.join("--metrics=0");
    writer.script(
        "mkdir -m 700 private; head -c $1 /dev/urandom >\"$2\"; seq 99999 >private/salaries",
        FILE_BYTES,
        HOSTILE);
    writer.shark("snapshot", "create", writer.dir, HOSTILE).ok();
    reader = cluster.node().mount("--status-page=0", readOnlyKey);
    readerPage = reader.status().get("status_page").getAsString();
    writerMetrics = writer.status().get("metrics").getAsString();
    Shell.eventually(
        "the nodes know each other",
        () ->
            metrics(readerPage + "metrics").get("shark_peers{state=\"idle\"}")
                    + metrics(readerPage + "metrics").get("shark_peers{state=\"connected\"}")
                > 0);
    reader.script("cat \"$1\" private/salaries >/dev/null", HOSTILE);
  }

  @Test
  void metricsAgreeWithStatus() {
    writer.script("head -c 5000 /dev/urandom >pending");
    JsonObject status = reader.status();
    Map<String, Double> read = metrics(readerPage + "metrics");
    for (String source : List.of("cache", "peers", "origin")) {
      assertThat(read)
          .containsEntry(
              "shark_read_bytes_total{source=\"" + source + "\"}",
              status.get("bytes_from_" + source).getAsDouble());
    }
    assertThat(read.get("shark_cache_disk_bytes")).isGreaterThan(FILE_BYTES);
    assertThat(metrics(writerMetrics))
        .containsEntry("shark_pending_bytes", 5000.0)
        .containsEntry("shark_healthy", 1.0)
        .containsEntry("shark_operations_total{operation=\"mkdir\"}", 1.0);
    Map<String, Double> expected =
        Map.of("shark_mounts", 2.0, "shark_snapshots", 1.0, "shark_backend_up{backend=\"0\"}", 1.0);
    Shell.eventually(
        "the head has " + expected,
        () -> metrics(headPage + "metrics").entrySet().containsAll(expected.entrySet()));
    writer.script("rm pending");
  }

  @Test
  void aCallbackIsCountedAtBothEnds() {
    String sent = "shark_callbacks_total{direction=\"sent\"}";
    String received = "shark_callbacks_total{direction=\"received\"}";
    Node other = cluster.join("--metrics=0");
    try {
      other.script("ls -l private");
      writer.script("chmod 500 private; chmod 700 private");
      Map<String, Double> atWriter = metrics(writerMetrics);
      assertThat(atWriter.get(sent)).isPositive();
      assertThat(atWriter).containsEntry("shark_unanswered_callbacks_total", 0.0);
      Map<String, Double> atOther = metrics(other.status().get("metrics").getAsString());
      assertThat(atOther).containsEntry(sent, 0.0).containsEntry(received, atWriter.get(sent));
    } finally {
      other.umount();
    }
  }

  @Test
  void thePageShowsTheLabAndNamesStayText() {
    Shell.eventually(
        "the page's state is complete",
        () -> {
          JsonObject state =
              JsonParser.parseString(get(readerPage + "page/state").body()).getAsJsonObject();
          return state.has("snapshots")
              && state.toString().contains("onerror")
              && state.toString().contains("\"up\":true")
              && state.has("cache")
              && state.getAsJsonObject("cache").get("files").getAsInt() == 2
              && state.getAsJsonObject("nodes").getAsJsonArray("reports").size() == 2;
        });

    String page =
        Shell.script(
            SANDBOX.root(),
            """
            chromium --headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-background-networking \
              --disable-component-update --disable-sync --user-data-dir=browser --virtual-time-budget=2500 --dump-dom "$1"
            """,
            readerPage);

    assertThat(part(page, "cache"))
        .contains("<td class=\"\">/" + AS_TEXT + "</td>", "2.9 MiB", "100%", "private directories");
    assertThat(part(page, "snapshots")).contains(AS_TEXT);
    assertThat(page)
        .contains("<title>Shark 127.0.0.1:", ">healthy<")
        .doesNotContain("<img src=\"x\"", "salaries");
    assertThat(page)
        .containsPattern("Nodes<strong>2<")
        .containsPattern("Origin traffic saved<strong>[1-9][0-9]+%<");
    assertThat(part(page, "graph")).containsPattern("node [12] gave node [12] [0-9.]+ MiB");
    assertThat(part(page, "backends")).contains("file:packs", "up, active");
    assertThat(part(page, "reads"))
        .as("a line that has grown")
        .containsPattern("<polyline class=\"line\" points=\"[0-9.,]+ [0-9.,]+");
  }

  @Test
  void theHeadHearsFromReadOnlyNodesAndShowsNoSecret() throws IOException {
    Shell.eventually(
        "both nodes report",
        () -> get(headPage + "page/state").body().split("\"uptime_ms\"", -1).length == 3);

    String shown =
        Stream.of(headPage, readerPage)
            .map(page -> get(page + "page/state").body() + get(page + "metrics").body())
            .collect(Collectors.joining());
    List<String> keys =
        Pattern.compile("_key\": ?\"([0-9a-f]{64})")
            .matcher(
                new String(
                    Base64.getMimeDecoder()
                        .decode(Files.readString(cluster.key).split("-----", -1)[2]),
                    ISO_8859_1))
            .results()
            .map(key -> key.group(1))
            .toList();
    assertThat(keys).hasSize(2);
    assertThat(shown).doesNotContain(keys);
  }

  @Test
  void thePortsAreReadOnlyAndForThisMachine() {
    String codes =
        Shell.script(
            SANDBOX.root(),
            """
            code() { curl --noproxy '*' -s -m 20 -o /dev/null -w '%{http_code} ' "$@"; }
            code -I "$1"; code -d x "$1"; code -H 'Host: rebound.example' "$1"; code --path-as-is "$1page/../MonitorServer.class"
            code "${2%metrics}"; code "${2%metrics}page/state"
            """,
            readerPage,
            writerMetrics);

    assertThat(codes).isEqualTo("200 405 403 404 404 404 ");
    assertThat(get(readerPage).headers().firstValue("Content-Security-Policy").orElseThrow())
        .startsWith("default-src 'none'")
        .doesNotContain("unsafe", "http");
    assertThat(
            Shell.script(
                SANDBOX.root(),
                "ss -Htln sport = :$1 | awk '{print $4}'",
                URI.create(readerPage).getPort()))
        .contains("127.0.0.1");
  }

  @Test
  void topCountsWhatHappensBetweenItsSamples() {
    ServerProcess top = SANDBOX.keep(writer.start("top", "--json", "--count=100"));
    Shell.eventually("top has begun", () -> top.output().contains("\n"));
    writer.script("for i in 1 2 3; do ln -s a link$i; done");
    Supplier<Long> seen =
        () ->
            Pattern.compile("\"symlink\":([0-9]+)")
                .matcher(top.output())
                .results()
                .mapToLong(found -> Long.parseLong(found.group(1)))
                .sum();
    Shell.eventually("top has seen the calls", () -> seen.get() >= 3);
    top.terminate();

    assertThat(seen.get()).isEqualTo(3);
    assertThat(top.output()).contains("\"bytes_from_peers\":").doesNotContain("mkdir");
  }

  @Test
  void topFillsATerminalAndHeedsNoColor() {
    String script =
        """
        export SHARK_HOME=$2 TERM=xterm NO_COLOR=$3
        : >screen
        (until grep -q OPERATION screen; do sleep 0.1; done; printf q; sleep 0.2) |
          timeout 60 script -qefc "stty -g && '$1/bin/shark' top && stty -g" screen >/dev/null
        cat screen
        """;
    String coloured = Shell.script(SANDBOX.root(), script, Node.DIST, reader.home, "");
    String plain = Shell.script(SANDBOX.root(), script, Node.DIST, reader.home, "1");

    assertThat(coloured).contains("\033[32mhealthy");
    assertThat(plain)
        .contains("healthy", "hit rate", "from peers", "\033[?1049l")
        .doesNotContainPattern("\033\\[[0-9;]*m");
    List<String> modes =
        Pattern.compile("[0-9a-f]+(:[0-9a-f]+){20,}")
            .matcher(plain)
            .results()
            .map(found -> found.group())
            .toList();
    assertThat(modes)
        .as("the terminal's modes, before and after")
        .containsExactly(modes.get(0), modes.get(0));
  }

  @Test
  void theDoctorFindsNothingWrongWithAHealthyNode() {
    Map<String, String> found = findings(writer.shark("doctor", "--json"), 0);

    assertThat(found)
        .containsKeys(
            "fuse ok",
            "libraries ok",
            "configuration ok",
            "port ok",
            "credential ok",
            "zookeeper ok",
            "clock ok",
            "backend ok",
            "peers ok",
            "mount ok");
    assertThat(found.get("port ok")).contains("TCP", "UDP");
    assertThat(found.get("peers ok")).contains("1 known");
  }

  @Test
  void theDoctorFindsWhatIsWrongWithAMachine() throws IOException {
    Node node =
        SANDBOX.node(
            SANDBOX.smallDisk(SANDBOX.root().resolve("small"), "20m"),
            SANDBOX.root().resolve("unused"));
    Files.writeString(
        node.home.resolve("shark.conf"), "[mount]\nmetrics = " + URI.create(readerPage).getPort());
    Path key =
        Files.setPosixFilePermissions(
            Files.copy(readOnlyKey, SANDBOX.root().resolve("open é.key")),
            PosixFilePermissions.fromString("rw-r--r--"));
    node.in(
        List.of(
            "unshare",
            "--mount",
            "sh",
            "-ec",
            "mount -t tmpfs none /dev; mknod /dev/null c 1 3; mknod /dev/urandom c 1 9; mkdir"
                + " /dev/shm; exec \"$@\"",
            "-",
            "env",
            "FAKETIME_DONT_FAKE_MONOTONIC=1",
            "FAKETIME_FORCE_MONOTONIC_FIX=0",
            "faketime",
            "-m",
            "-f",
            "-10m"));

    Map<String, String> found = findings(node.shark("doctor", "--json", key), 1);

    assertThat(found.get("fuse failed")).contains("missing", "modprobe fuse");
    assertThat(found.get("port failed")).contains("in use", "ss -tulnp");
    assertThat(found.get("home failed")).contains("20.0 MiB free");
    assertThat(found.get("cache warning")).contains("--cache-size 1");
    assertThat(found.get("credential warning")).contains("chmod 600 '" + key + "'");
    assertThat(found.get("clock failed")).containsPattern("(59.|600) s behind").contains("set-ntp");
    assertThat(found.get("backend ok")).contains("lists");
  }

  @Test
  @Order(BREAKS)
  void aLostBackendAndARevokedCredentialAreFound() {
    Shell.script(cluster.head.home, "mv volume/packs volume/aside");
    assertThat(findings(cluster.head.shark("doctor", "--json"), 1).get("backend failed"))
        .contains("volume/packs", "see that its disk is mounted");
    Shell.eventually(
        "the metrics show it",
        () ->
            metrics(headPage + "metrics").getOrDefault("shark_backend_up{backend=\"0\"}", 1.0)
                == 0);
    Shell.script(cluster.head.home, "mv volume/aside volume/packs");

    cluster.head.shark("revoke", readOnlyKey).ok();
    Shell.Result text = SANDBOX.node().shark("doctor", readOnlyKey);
    assertThat(text.out())
        .containsPattern("failed +credential .* has been revoked\n +to mend .*shark invite")
        .contains("1 check failed")
        .doesNotContain("\033");
    assertThat(text.status()).isEqualTo(1);
  }

  @Test
  @Order(BREAKS + 1)
  void withoutTheHeadEverythingStillAnswersAndSaysSo() {
    cluster.server().kill();

    Shell.eventually(
        "the metrics show it", () -> metrics(writerMetrics).get("shark_zookeeper_connected") == 0);
    assertThat(metrics(writerMetrics)).containsEntry("shark_healthy", 0.0);
    assertThat(get(readerPage + "page/state").body()).contains("ZooKeeper cannot be reached");
    Map<String, String> found = findings(writer.shark("doctor", "--json", writer.dir), 1);
    assertThat(found.get("port failed")).contains("cannot reach", "shark serve");
    assertThat(found).containsKeys("mount failed", "zookeeper skipped");
  }

  /**
   * The details and remedies, by the check and its result. Whatever is wrong must have a remedy.
   */
  private static Map<String, String> findings(Shell.Result doctor, int status) {
    assertThat(doctor.status()).as(doctor.out() + doctor.err()).isEqualTo(status);
    JsonObject report = JsonParser.parseString(doctor.out()).getAsJsonObject();
    JsonArray all = report.getAsJsonArray("checks");
    report
        .getAsJsonArray("volumes")
        .forEach(volume -> all.addAll(volume.getAsJsonObject().getAsJsonArray("checks")));
    Map<String, String> found = new TreeMap<>();
    for (JsonElement each : all) {
      JsonObject check = each.getAsJsonObject();
      String result = check.get("result").getAsString();
      assertThat(check.has("remedy"))
          .isEqualTo(result.equals("failed") || result.equals("warning"));
      found.merge(
          check.get("check").getAsString() + " " + result, check.toString(), String::concat);
    }
    return found;
  }

  private static String part(String page, String id) {
    assertThat(page).contains("id=\"" + id + "\"");
    int start = page.indexOf("id=\"" + id + "\"");
    return page.substring(start, page.indexOf("</section>", start));
  }

  private static Map<String, Double> metrics(String url) {
    return get(url)
        .body()
        .lines()
        .filter(line -> !line.startsWith("#"))
        .map(line -> line.split(" ", 2))
        .collect(Collectors.toMap(parts -> parts[0], parts -> Double.valueOf(parts[1])));
  }

  private static HttpResponse<String> get(String url) {
    HttpResponse<String> response =
        HTTP.sendAsync(
                HttpRequest.newBuilder(URI.create(url)).timeout(Duration.ofSeconds(60)).build(),
                HttpResponse.BodyHandlers.ofString())
            .join();
    assertThat(response.statusCode()).as(response.body()).isEqualTo(200);
    return response;
  }
}
