package sharkfs.backends.head;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static sharkfs.backends.TestStore.eventually;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.backends.TestStore;
import sharkfs.backends.ValueStore;
import sharkfs.backends.ZooKeeperTestBase;
import sharkfs.backends.driver.DirectoryBackend;
import sharkfs.backends.driver.NoSuchObjectException;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.driver.RelayedBackend;
import sharkfs.backends.request.Backends;
import sharkfs.backends.zk.AccessAdmin;
import sharkfs.backends.zk.Role;
import sharkfs.backends.zk.ZooKeeperSecret;
import sharkfs.common.CloseStack;
import sharkfs.common.OutageException;
import sharkfs.net.CertificateAuthority;
import sharkfs.net.HostPort;
import sharkfs.net.PlainConnection;
import sharkfs.net.RateLimit;
import sharkfs.net.TlsAcceptor;
import sharkfs.net.TlsDialer;
import sharkfs.net.VolumeName;
import sharkfs.sys.BufferPool;

/** A node and a real head, with a network between them that watches, changes and drops bytes. */
class BulkConnectionTest extends ZooKeeperTestBase {
  private static final Duration TIMEOUT = Duration.ofSeconds(60);
  private static final String OBJECT = "an-object-with-a-name";
  private static final byte[] VALUE = TestStore.random(0, 700_001);

  @TempDir Path directory;
  private final CloseStack open = new CloseStack();
  private CertificateAuthority authority;
  private TestStore fixture;
  private Backends behind;
  private WireTap tap;
  private HeadServer server;

  @AfterEach
  void stop() throws IOException {
    open.close();
  }

  @Test
  void sealedBytesGoAsTheyAreAndNothingElseIsSeen() throws IOException {
    serve(0, 1, RateLimit.NONE);
    RelayedBackend backend = withBulk(client(Role.WRITER, TIMEOUT)).backend(0, "");
    tap.tls.reset();
    backend.put(OBJECT, ByteBuffer.allocateDirect(VALUE.length).put(VALUE).flip());
    backend.put("empty", ByteBuffer.allocate(0));
    assertThat(tap.plain.size()).isGreaterThan(VALUE.length);
    assertThat(tap.hasSeen(Arrays.copyOfRange(VALUE, 1000, 1016))).isFalse();

    assertRange(backend, 7, VALUE.length - 9);
    assertThat(tap.hasSeen(Arrays.copyOfRange(VALUE, 1000, 1016))).isTrue();
    assertThat(tap.hasSeen(OBJECT.getBytes(US_ASCII))).isFalse();
    assertThat(tap.tls.size()).isZero();

    tap.plain.reset();
    assertThat(backend.get(OBJECT, 0, VALUE.length)).isEqualTo(VALUE);
    assertThat(tap.plain.size()).as("of a read that may not be of ciphertext").isZero();
  }

  @Test
  void failuresAreAnswersAndLeaveTheConnectionInUse() throws IOException {
    serve(0, 1, RateLimit.NONE);
    behind.get(0).put(OBJECT, ByteBuffer.wrap(VALUE));
    RelayedBackend backend = withBulk(client(Role.READER, TIMEOUT)).backend(0, "");
    tap.tls.reset();
    assertThatThrownBy(() -> backend.put("other", ByteBuffer.allocate(1)))
        .hasMessageContaining("read-only");
    assertThatThrownBy(() -> backend.getSealed("absent", 0, 1, OriginDemand.NONE, () -> {}))
        .isInstanceOf(NoSuchObjectException.class);
    assertThatThrownBy(() -> assertRange(backend, VALUE.length - 1, 2))
        .hasMessageContaining("too short");
    assertRange(backend, VALUE.length - 1, 1);
    assertThat(tap.tls.size()).isZero();
  }

  @Test
  void manyRequestsAtOnceGetTheirOwnBytesWithinAnUploadLimit() throws Exception {
    serve(0, 1, 64 << 20);
    behind.get(0).put(OBJECT, ByteBuffer.wrap(VALUE));
    RelayedBackend backend = withBulk(client(Role.READER, TIMEOUT)).backend(0, "");
    List<Callable<?>> readers = new ArrayList<>();
    for (int i = 0; i < 3 * Ticket.BATCH; i++) {
      int from = i;
      readers.add(
          () -> {
            assertRange(backend, from, 600_000);
            return from;
          });
    }
    TestStore.together(readers);
    assertThat(tap.tls.size()).isLessThan(100_000);
  }

  @Test
  void codedValuesAreReadWithABackendMissing() throws IOException {
    serve(1, 2, RateLimit.NONE);
    ValueStore node = storeOf(withBulk(client(Role.WRITER, TIMEOUT)));
    node.put("key", ByteBuffer.wrap(VALUE));
    tap.tls.reset();
    for (int lost = 0; lost < 3; lost++) {
      Path disk = directory.resolve("disk" + lost);
      Files.move(disk, directory.resolve("aside"));
      assertRange(node, 11, VALUE.length - 20);
      Files.move(directory.resolve("aside"), disk);
    }
    assertThat(tap.tls.size()).isLessThan(100_000);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2})
  void aRangeThatTheNetworkChangesIsBlamedOnIt(int dataShards) throws IOException {
    serve(dataShards - 1, dataShards, RateLimit.NONE);
    OriginClient client = withBulk(client(Role.WRITER, TIMEOUT));
    ValueStore node = storeOf(client);
    node.put("key", ByteBuffer.wrap(VALUE));
    tap.fault = WireTap.Fault.CHANGES_BYTES;
    assertRange(node, 0, VALUE.length);
    assertThat(tap.changes.getAndSet(0)).isPositive();
    assertThat(node.backends().problems()).isEmpty();

    assertRange(node, 0, VALUE.length);
    assertThat(tap.changes).hasValue(0);
    assertThat(client.hasBulk()).isFalse();
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2})
  void aRangeThatADiskChangesIsBlamedOnIt(int dataShards) throws IOException {
    serve(1, dataShards, RateLimit.NONE);
    OriginClient client = withBulk(client(Role.WRITER, TIMEOUT));
    ValueStore node = storeOf(client);
    node.put("key", ByteBuffer.wrap(VALUE));
    try (Stream<Path> files = Files.walk(directory)) {
      Path first =
          files
              .filter(Files::isRegularFile)
              .filter(file -> file.toString().endsWith("00"))
              .findAny()
              .orElseThrow();
      Files.write(first, new byte[(int) Files.size(first)]);
    }
    for (int reads = 0; node.backends().problems().isEmpty(); reads++) {
      assertThat(reads).as("reads that did not meet the disk").isLessThan(100);
      assertRange(node, 0, VALUE.length);
    }
    assertThat(client.hasBulk()).isTrue();
  }

  @Test
  void anUploadThatTheNetworkChangesIsSentAgain() throws IOException {
    serve(0, 1, RateLimit.NONE);
    OriginClient client = withBulk(client(Role.WRITER, TIMEOUT));
    tap.fault = WireTap.Fault.CHANGES_BYTES;
    client.backend(0, "").put(OBJECT, ByteBuffer.wrap(VALUE));
    assertThat(tap.changes).hasPositiveValue();
    assertThat(behind.get(0).get(OBJECT, 0, VALUE.length)).isEqualTo(VALUE);
  }

  @Test
  void tlsServesWhilePlainConnectionsAreRefused() throws IOException {
    serve(0, 1, RateLimit.NONE);
    tap.fault = WireTap.Fault.REFUSES;
    OriginClient client = client(Role.WRITER, TIMEOUT);
    client.prepareForBulk();
    client.backend(0, "").put(OBJECT, ByteBuffer.allocateDirect(VALUE.length).put(VALUE).flip());
    assertRange(client.backend(0, ""), 0, VALUE.length);
    assertThat(client.hasBulk()).isFalse();
    tap.fault = WireTap.Fault.NONE;
    withBulk(client);
  }

  @Test
  void aConnectionThatFallsSilentIsAnOutageAndThenTlsServes() throws IOException {
    serve(0, 1, RateLimit.NONE);
    behind.get(0).put(OBJECT, ByteBuffer.wrap(VALUE));
    RelayedBackend backend = withBulk(client(Role.READER, Duration.ofSeconds(3))).backend(0, "");
    tap.fault = WireTap.Fault.SWALLOWS;
    assertThatThrownBy(() -> assertRange(backend, 0, 1)).isInstanceOf(OutageException.class);
    assertRange(backend, 0, VALUE.length);
  }

  @Test
  void aHeadThatRestartsGivesNewTickets() throws IOException {
    serve(0, 1, RateLimit.NONE);
    behind.get(0).put(OBJECT, ByteBuffer.wrap(VALUE));
    RelayedBackend backend = withBulk(client(Role.READER, TIMEOUT)).backend(0, "");
    server.close();
    startHead(RateLimit.NONE);
    assertRange(backend, 0, VALUE.length);
    assertThat(tap.plain.size()).isGreaterThan(VALUE.length);
  }

  @Test
  void aTicketOpensOneConnectionAndOnlyWithItsKey() throws IOException {
    serve(0, 1, RateLimit.NONE);
    Ticket ticket = client(Role.READER, TIMEOUT).tickets().get(0);
    assertThatThrownBy(() -> greet(new Ticket(ticket.id(), new byte[Ticket.KEY_BYTES])))
        .isInstanceOf(IOException.class);
    greet(ticket);
    assertThatThrownBy(() -> greet(ticket)).isInstanceOf(IOException.class);

    OriginClient anonymous = open.add(new OriginClient(new TlsDialer(name(), null), TIMEOUT));
    assertThatThrownBy(anonymous::tickets).hasMessageContaining("not public");
  }

  @Test
  void aTicketRunsOut() throws IOException {
    AtomicLong now = new AtomicLong();
    IssuedTickets tickets = new IssuedTickets(now::get);
    Ticket ticket = tickets.issue("node");
    now.set(Ticket.LIFETIME.toNanos());
    assertThat(tickets.find(ticket.id()).holder()).isEqualTo("node");
    now.incrementAndGet();
    assertThatThrownBy(() -> tickets.find(ticket.id())).hasMessageContaining("out of date");
  }

  @Test
  void revokingClosesConnectionsAndVoidsTickets() throws IOException {
    serve(0, 1, RateLimit.NONE);
    behind.get(0).put(OBJECT, ByteBuffer.wrap(VALUE));
    OriginClient client = withBulk(client(Role.WRITER, TIMEOUT));
    Ticket spare = client.tickets().get(0);
    assertThat(tap.openPlain).hasValue(1);
    new AccessAdmin(fixture.zooKeeper).revoke("node");
    eventually(() -> tap.openPlain.get() == 0);
    assertThatThrownBy(() -> greet(spare)).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> assertRange(client.backend(0, ""), 0, 1))
        .hasMessageContaining("revoked");
  }

  private void serve(int faults, int dataShards, long uploadLimit) throws IOException {
    authority = CertificateAuthority.generate();
    fixture = fixture(faults, dataShards);
    for (int i = 0; i < fixture.backends.size(); i++) {
      Files.createDirectory(directory.resolve("disk" + i));
    }
    Backends.Opener disks =
        (number, url) -> new DirectoryBackend(directory.resolve("disk" + number));
    behind = fixture.client(TestStore.NEVER_HEDGING, fixture.zooKeeper, disks).backends();
    tap = open.add(new WireTap());
    startHead(uploadLimit);
  }

  private void startHead(long uploadLimit) throws IOException {
    TlsAcceptor acceptor =
        new TlsAcceptor(HostPort.parse("127.0.0.1:0"), authority.issueServer(List.of("head")));
    server = open.add(new HeadServer(acceptor, fixture.zooKeeper, null, behind, uploadLimit, null));
    tap.headPort = acceptor.port();
  }

  private VolumeName name() {
    return new VolumeName(
        new HostPort("127.0.0.1", tap.port()), authority.identity().fingerprint());
  }

  private OriginClient client(Role role, Duration timeout) throws IOException {
    new AccessAdmin(fixture.zooKeeper).admit("node", role, new ZooKeeperSecret(new byte[] {2}));
    return open.add(
        new OriginClient(new TlsDialer(name(), authority.issueClient("node")), timeout));
  }

  private static OriginClient withBulk(OriginClient client) {
    eventually(
        () -> {
          client.prepareForBulk();
          return client.hasBulk();
        });
    return client;
  }

  private ValueStore storeOf(OriginClient client) throws IOException {
    return fixture.client(TestStore.RANDOM_ORDER, fixture.zooKeeper, client::backend);
  }

  private void greet(Ticket ticket) throws IOException {
    try (PlainConnection connection = PlainConnection.dial(name().address(), TIMEOUT)) {
      BulkChannel channel = BulkChannel.toHead(connection, ticket);
      channel.send(out -> out.writeByte(OriginProtocol.HELLO));
      BulkClient.awaitOk(channel, () -> {});
    }
  }

  private static void assertRange(RelayedBackend backend, int from, int length) throws IOException {
    try (BufferPool.Lease range =
        backend.getSealed(OBJECT, from, length, OriginDemand.NONE, () -> {})) {
      assertThat(range.bytes()).isEqualTo(ByteBuffer.wrap(VALUE, from, length));
    }
  }

  /** With a check that knows the truth, as tokens do. */
  private static void assertRange(ValueStore store, int from, int length) throws IOException {
    List<Boolean> checks = new ArrayList<>();
    store.readSealed(
        "key",
        from,
        length,
        OriginDemand.NONE,
        range -> {
          checks.add(range.equals(ByteBuffer.wrap(VALUE, from, length)));
          if (!checks.contains(true)) {
            throw new IOException("wrong bytes");
          }
        });
    assertThat(checks).endsWith(true);
  }
}
