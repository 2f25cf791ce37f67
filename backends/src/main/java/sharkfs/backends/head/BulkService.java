package sharkfs.backends.head;

import java.io.Closeable;
import java.io.DataInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.time.Duration;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.request.BackendClient;
import sharkfs.net.PlainConnection;
import sharkfs.sys.BufferPool;

/** Answers the requests on one bulk connection, with the rights of its ticket's holder. */
final class BulkService {
  /** The backends' own timeouts and the upload limit's end a request long before. */
  private static final Duration LONGEST_WORK = Duration.ofMinutes(30);

  private final BulkChannel channel;
  private final PlainConnection connection;
  private final HeadStore store;

  /** Whether an object's bytes are on their way, so that a status would be taken for them. */
  private boolean midObject;

  private BulkService(BulkChannel channel, HeadStore store) {
    this.channel = channel;
    this.store = store;
    connection = channel.connection;
  }

  /** It ends by throwing. The first request shows that the caller has its ticket's key. */
  static void serve(HeadStore.Shared head, PlainConnection connection, Runnable authenticated)
      throws IOException {
    IssuedTickets.Issued issued = head.tickets().find(BulkChannel.readGreeting(connection));
    BulkChannel channel = BulkChannel.toNode(connection, issued.ticket());
    DataInputStream request = channel.receive();
    head.tickets().use(issued.ticket());
    try (Closeable registered = head.gate().register(issued.holder(), connection::abort)) {
      authenticated.run();
      BulkService service = new BulkService(channel, new HeadStore(head, issued.holder()));
      while (true) {
        connection.abortAfter(LONGEST_WORK);
        service.answer(request);
        connection.abortAfter(OriginProtocol.IDLE);
        request = channel.receive();
      }
    }
  }

  private void answer(DataInputStream in) throws IOException {
    try {
      int request = in.readUnsignedByte();
      switch (request) {
        case OriginProtocol.HELLO -> sendStatus(OriginProtocol.OK);
        case OriginProtocol.GET ->
            get(
                in.readUnsignedShort(),
                in.readUTF(),
                in.readLong(),
                in.readInt(),
                OriginDemand.read(in));
        case OriginProtocol.PUT -> put(in.readUnsignedShort(), in.readUTF(), in.readInt());
        default -> throw new IOException("unknown request " + request);
      }
    } catch (IOException e) {
      if (midObject) {
        throw e;
      }
      channel.send(out -> OriginProtocol.writeFailure(out, e));
    }
  }

  private void get(int number, String name, long offset, int length, OriginDemand demand)
      throws IOException {
    BackendClient backend = store.backend(number, false);
    Backend.checkName(name);
    Backend.checkRange(offset, length);
    if (backend.hasFiles()) {
      boolean isOnly = store.head().backends().countInUse() == 1;
      try (FileChannel file = backend.open(name, offset, length, isOnly, this::sendSlow)) {
        sendRange(length, demand, (at, count) -> connection.send(file, offset + at, count));
      }
    } else {
      try (Closeable memory = store.prepareGet(number, length, this::sendSlow)) {
        byte[] bytes = backend.get(name, offset, length, demand, this::sendSlow);
        sendRange(
            length, demand, (at, count) -> connection.write(ByteBuffer.wrap(bytes, at, count)));
      }
    }
  }

  private void sendRange(int length, OriginDemand demand, ThrottledSender.Slices slices)
      throws IOException {
    midObject = true;
    sendStatus(OriginProtocol.OK);
    store
        .head()
        .sender()
        .send(
            length,
            demand,
            (at, count) -> {
              connection.abortAfter(Backend.timeLimit(OriginProtocol.IDLE, count));
              slices.send(at, count);
              connection.abortAfter(LONGEST_WORK);
            });
    midObject = false;
  }

  /** The caller waits for a first status before it sends the object. */
  private void put(int number, String name, int length) throws IOException {
    store.backend(number, true);
    Backend.checkName(name);
    if (length < 0 || length > Backend.MAX_OBJECT) {
      throw new IOException("an object cannot be " + length + " bytes long");
    }
    try (Closeable memory = store.preparePut(number, name, length, this::sendSlow)) {
      BufferPool.Lease object = receiveObject(length);
      store.backend(number, true).put(name, object.bytes(), this::sendSlow);
      object.close(); // Not after a failure: a put that has timed out may still be reading it.
    }
    sendStatus(OriginProtocol.OK);
  }

  private BufferPool.Lease receiveObject(int length) throws IOException {
    midObject = true;
    sendStatus(OriginProtocol.OK);
    connection.abortAfter(Backend.timeLimit(OriginProtocol.IDLE, length));
    BufferPool.Lease object = BufferPool.SHARED.take(length);
    try {
      channel.receiveObject(object.bytes());
    } catch (IOException e) {
      object.close();
      throw e;
    }
    connection.abortAfter(LONGEST_WORK);
    midObject = false;
    return object;
  }

  private void sendSlow() {
    try {
      sendStatus(OriginProtocol.SLOW);
    } catch (IOException e) {
      connection.abort(); // The answer will fail too, and end the service.
    }
  }

  private void sendStatus(int status) throws IOException {
    channel.send(out -> out.writeByte(status));
  }
}
