package sharkfs.backends.head;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import sharkfs.backends.driver.NoSuchObjectException;
import sharkfs.backends.driver.OriginDemand;
import sharkfs.backends.driver.RelayedBackend;
import sharkfs.sys.BufferPool;

/** One of the head's backends, as a node reaches it. The node needs none of its keys. */
final class RemoteBackend implements RelayedBackend {
  private final OriginClient head;
  private final int number;
  private final String url;

  RemoteBackend(OriginClient head, int number, String url) {
    this.head = head;
    this.number = number;
    this.url = url;
  }

  @Override
  public void put(String name, ByteBuffer object, Runnable whenSlow) throws IOException {
    Backend.checkName(name);
    BulkChannel.Message request =
        out -> {
          begin(out, OriginProtocol.PUT).writeUTF(name);
          out.writeInt(object.remaining());
        };
    BulkClient.Exchange inBulk =
        channel -> {
          channel.send(request);
          BulkClient.awaitOk(channel, whenSlow);
          channel.sendObject(object);
          BulkClient.awaitOk(channel, whenSlow);
        };
    if (!head.exchangeInBulk(object.remaining(), inBulk)) {
      head.exchange(
          object.remaining(),
          connection -> {
            request.write(connection.out());
            OriginClient.awaitOk(connection, whenSlow).writeFrame(object);
            return OriginClient.awaitOk(connection, whenSlow);
          });
      head.prepareForBulk();
    }
  }

  @Override
  public byte[] get(String name, long offset, int length, OriginDemand demand, Runnable whenSlow)
      throws IOException {
    Backend.checkRange(offset, length);
    try {
      byte[] bytes =
          head.exchange(
              length,
              connection -> {
                writeGet(connection.out(), name, offset, length, demand);
                return OriginClient.awaitOk(connection, whenSlow).readFrame(length);
              });
      if (bytes.length < length) {
        throw new IOException("the answer is too short");
      }
      return bytes;
    } catch (OriginClient.Declined e) {
      throw e.missing ? new NoSuchObjectException(name) : e;
    }
  }

  @Override
  public BufferPool.Lease getSealed(
      String name, long offset, int length, OriginDemand demand, Runnable whenSlow)
      throws IOException {
    Backend.checkName(name);
    Backend.checkRange(offset, length);
    BufferPool.Lease range = BufferPool.SHARED.take(length);
    BulkClient.Exchange inBulk =
        channel -> {
          channel.send(out -> writeGet(out, name, offset, length, demand));
          BulkClient.awaitOk(channel, whenSlow);
          channel.connection.read(range.bytes().duplicate());
        };
    try {
      if (!head.exchangeInBulk(length, inBulk)) {
        range.bytes().put(0, get(name, offset, length, demand, whenSlow));
        head.prepareForBulk();
      }
      return range;
    } catch (IOException e) {
      range.close();
      throw e instanceof OriginClient.Declined declined && declined.missing
          ? new NoSuchObjectException(name)
          : e;
    }
  }

  @Override
  public boolean hasBulkConnection() {
    return head.hasBulk();
  }

  @Override
  public void avoidBulkConnections() {
    head.avoidBulk();
  }

  @Override
  public void delete(List<String> names) throws IOException {
    for (String name : names) {
      Backend.checkName(name);
    }
    for (int from = 0; from < names.size(); from += PAGE) {
      List<String> some = names.subList(from, Math.min(names.size(), from + PAGE));
      head.exchange(
          some.size() * DELETION_BYTES,
          connection -> {
            begin(connection.out(), OriginProtocol.DELETE).writeInt(some.size());
            for (String name : some) {
              connection.writeFrame(ByteBuffer.wrap(name.getBytes(US_ASCII)));
            }
            return OriginClient.awaitOk(connection);
          });
    }
  }

  @Override
  public Listing list(String prefix, @Nullable String token) throws IOException {
    return head.exchange(
        0,
        connection -> {
          begin(connection.out(), OriginProtocol.LIST).writeUTF(prefix);
          connection.out().writeUTF(Objects.requireNonNullElse(token, ""));
          DataInputStream in = OriginClient.awaitOk(connection).in();
          List<Listed> objects = new ArrayList<>();
          for (int left = connection.readLength(PAGE); left > 0; left--) {
            objects.add(new Listed(in.readUTF(), in.readLong()));
            Backend.checkName(objects.get(objects.size() - 1).name());
          }
          String next = in.readUTF();
          return new Listing(objects, next.isEmpty() ? null : next);
        });
  }

  @Override
  public Space space() throws IOException {
    return head.exchange(
        0,
        connection -> {
          begin(connection.out(), OriginProtocol.SPACE);
          DataInputStream in = OriginClient.awaitOk(connection).in();
          return new Space(in.readLong(), in.readLong());
        });
  }

  @Override
  public String url() {
    return url;
  }

  private void writeGet(
      DataOutputStream out, String name, long offset, int length, OriginDemand demand)
      throws IOException {
    begin(out, OriginProtocol.GET).writeUTF(name);
    out.writeLong(offset);
    out.writeInt(length);
    demand.write(out);
  }

  @CanIgnoreReturnValue
  private DataOutputStream begin(DataOutputStream out, int request) throws IOException {
    out.writeByte(request);
    out.writeShort(number);
    return out;
  }
}
