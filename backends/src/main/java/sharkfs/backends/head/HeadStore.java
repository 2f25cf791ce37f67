package sharkfs.backends.head;

import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.cloud.CloudUrl;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.request.BackendClient;
import sharkfs.backends.request.Backends;
import sharkfs.backends.zk.Role;
import sharkfs.net.RefusedException;
import sharkfs.net.TlsConnection;

/** A head's backends, as one node may use them. {@code caller} names its credential. */
record HeadStore(HeadStore.Shared head, @Nullable String caller) implements OriginStore {
  /** The clouds' SDKs copy what they download. */
  private static final int CLOUD_COPIES = 3;

  /** What a head's connections have in common. */
  record Shared(
      ConnectionGate gate,
      Backends backends,
      TransferMemory memory,
      ThrottledSender sender,
      IssuedTickets tickets,
      byte @Nullable [] publicCredential) {
    Shared(
        ConnectionGate gate,
        Backends backends,
        long uploadLimit,
        byte @Nullable [] publicCredential) {
      this(
          gate,
          backends,
          new TransferMemory(backends::countInUse),
          new ThrottledSender(uploadLimit),
          new IssuedTickets(System::nanoTime),
          publicCredential);
    }
  }

  HeadStore(Shared head, TlsConnection connection) {
    this(head, connection.peerName());
  }

  List<Ticket> tickets() throws IOException {
    greet();
    return Stream.generate(() -> head.tickets().issue(requireNonNull(caller)))
        .limit(Ticket.BATCH)
        .toList();
  }

  @Override
  public void greet() throws IOException {
    head.gate().roleOf(caller);
  }

  @Override
  public void introduce(String fingerprint) throws IOException {
    throw new IOException("this is the head of a volume, and lends nothing");
  }

  @Override
  public byte[] publicCredential() throws IOException {
    byte[] credential = head.publicCredential();
    if (credential == null) {
      throw new RefusedException(
          RefusedException.Reason.NO_CREDENTIAL,
          "the volume is not public; ask its owner for a credential");
    }
    return credential;
  }

  @Override
  public BackendClient backend(int number, boolean toWrite) throws IOException {
    Role role = head.gate().roleOf(caller);
    if (toWrite && !role.mayWrite()) {
      throw new IOException("this credential is read-only");
    }
    return head.backends().client(number);
  }

  @Override
  public Closeable prepareGet(int number, int bytes, Runnable whenSlow) throws IOException {
    boolean copied = CloudUrl.isCloud(head.backends().get(number).url());
    return take(number, copied ? CLOUD_COPIES * bytes : bytes, whenSlow);
  }

  @Override
  public Closeable preparePut(int number, String name, int bytes, Runnable whenSlow)
      throws IOException {
    head.backends().catchUpWith(name); // Or the object might go where the backend used to be.
    return take(number, bytes, whenSlow);
  }

  @Override
  public void send(byte[] bytes, OriginDemand demand, OutputStream out) throws IOException {
    head.sender()
        .send(
            bytes.length,
            demand,
            (at, length) -> {
              out.write(bytes, at, length);
              out.flush();
            });
  }

  @Override
  public void receive(byte[] bytes, DataInputStream in) throws IOException {
    in.readFully(bytes);
  }

  private Closeable take(int number, int bytes, Runnable whenSlow) throws IOException {
    return head.memory()
        .take(
            number,
            bytes,
            () -> {
              if (head.backends().isStalled(number)) {
                whenSlow.run();
              }
            });
  }
}
