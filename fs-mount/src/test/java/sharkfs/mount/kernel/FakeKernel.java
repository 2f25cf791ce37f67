package sharkfs.mount.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import sharkfs.sys.FuseDevice;
import sharkfs.sys.NativeBuffer;

/**
 * The kernel's end of a mount. Its numbers and layouts are those of {@code linux/fuse.h}, and on
 * purpose not taken from the driver.
 */
final class FakeKernel extends FuseDevice {
  static final int LOOKUP = 1;
  static final int GETATTR = 3;
  static final int SETATTR = 4;
  static final int MKDIR = 9;
  static final int RENAME = 12;
  static final int OPEN = 14;
  static final int READ = 15;
  static final int WRITE = 16;
  static final int FSYNC = 20;
  static final int INIT = 26;
  static final int READDIR = 28;
  static final int SETLK = 32;
  static final int CREATE = 35;
  static final int READDIRPLUS = 44;
  static final int COPY_FILE_RANGE = 47;

  static final long ROOT = 1;
  static final int UID = 1001;
  static final int GID = 1002;
  static final int O_WRONLY = 1;
  static final int O_RDWR = 2;
  static final int O_APPEND = 02000;

  private static final int INVALIDATE_INODE = 2;
  private static final byte[] UNMOUNTED = new byte[0];

  /** What a release of Linux offers in {@code FUSE_INIT}. */
  enum Linux {
    V4_19(27, 0x3ffffb),
    V5_1(29, 0x1fffffb),
    V5_15(34, 0x33fffffb),
    V6_1(37, 0x73fffffb, 1),
    V6_6(39, 0x73fffffb, 0x17);

    private final int minor;
    private final int flags;
    private final int moreFlags;

    Linux(int minor, int flags) {
      this(minor, flags, 0);
    }

    Linux(int minor, int flags, int moreFlags) {
      this.minor = minor;
      this.flags = flags;
      this.moreFlags = moreFlags;
    }

    /** The request has the further flags, and its padding, since 7.36. */
    Object[] offer() {
      return minor < 36
          ? new Object[] {7, minor, 128 << 10, flags}
          : new Object[] {7, minor, 128 << 10, flags, moreFlags, new byte[44]};
    }
  }

  record Answer(int errno, ByteBuffer body) {
    @CanIgnoreReturnValue
    ByteBuffer ok() {
      assertThat(errno).as("errno").isZero();
      return body;
    }
  }

  record OpenFile(long kernelId, long handle, int flags, boolean direct) {}

  /** The kernel ids whose pages it has been told to drop. */
  final Set<Long> dropped = ConcurrentHashMap.newKeySet();

  private final BlockingQueue<byte[]> requests = new LinkedBlockingQueue<>();
  private final Map<Long, CompletableFuture<Answer>> awaited = new ConcurrentHashMap<>();
  private final AtomicLong unique = new AtomicLong();

  /** An Integer takes 32 bits, a Long 64, a String its bytes and a NUL, and a byte[] its bytes. */
  CompletableFuture<Answer> post(int opcode, long kernelId, int pid, Object... fields) {
    long id = unique.addAndGet(2);
    byte[] body = encode(fields);
    CompletableFuture<Answer> answer = new CompletableFuture<>();
    awaited.put(id, answer);
    requests.add(encode(40 + body.length, opcode, id, kernelId, UID, GID, pid, 0, body));
    return answer.orTimeout(2, TimeUnit.MINUTES);
  }

  Answer ask(int opcode, long kernelId, Object... fields) {
    return post(opcode, kernelId, 0, fields).join();
  }

  long lookup(String name) {
    return ask(LOOKUP, ROOT, name).ok().getLong(0);
  }

  /** A {@code fuse_attr}. */
  ByteBuffer attributes(long kernelId) {
    return ask(GETATTR, kernelId, 0, 0, 0L).ok().slice(16, 88).order(ByteOrder.nativeOrder());
  }

  @CanIgnoreReturnValue
  OpenFile create(String name, int flags) {
    ByteBuffer reply = ask(CREATE, ROOT, flags, 0100644, 0, 0, name).ok();
    return new OpenFile(reply.getLong(0), reply.getLong(128), flags, (reply.getInt(136) & 1) != 0);
  }

  OpenFile open(String name, int flags) {
    long kernelId = lookup(name);
    ByteBuffer reply = ask(OPEN, kernelId, flags, 0).ok();
    return new OpenFile(kernelId, reply.getLong(0), flags, (reply.getInt(8) & 1) != 0);
  }

  CompletableFuture<Answer> postWrite(OpenFile file, int pid, long offset, byte[] data) {
    return post(
        WRITE,
        file.kernelId(),
        pid,
        file.handle(),
        offset,
        data.length,
        0,
        0L,
        file.flags(),
        0,
        data);
  }

  void write(OpenFile file, int pid, long offset, byte[] data) {
    assertThat(postWrite(file, pid, offset, data).join().ok().getInt(0)).isEqualTo(data.length);
  }

  void fsync(OpenFile file) {
    ask(FSYNC, file.kernelId(), file.handle(), 0, 0).ok();
  }

  byte[] read(long kernelId, long offset, int size) {
    ByteBuffer reply = ask(READ, kernelId, 0L, offset, size, 0, 0L, 0, 0).ok();
    byte[] data = new byte[reply.remaining()];
    reply.get(data);
    return data;
  }

  void unmount() {
    requests.add(UNMOUNTED);
  }

  @Override
  public boolean hasRequest() {
    return !requests.isEmpty();
  }

  @Override
  public boolean receive(NativeBuffer buffer) {
    try {
      byte[] request = requests.take();
      if (request.length == 0) {
        unmount(); // For the next thread.
        return false;
      }
      buffer.bytes().clear().put(request).flip();
      return true;
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  @Override
  public int send(NativeBuffer buffer) {
    byte[] message = new byte[buffer.bytes().position()];
    buffer.bytes().get(0, message);
    return send(message);
  }

  @Override
  public int send(byte[] message) {
    ByteBuffer in = ByteBuffer.wrap(message).order(ByteOrder.nativeOrder());
    int length = in.getInt();
    int code = in.getInt();
    long id = in.getLong();
    ByteBuffer body = in.slice().order(ByteOrder.nativeOrder());
    if (id != 0 && length != message.length) {
      awaited.remove(id).completeExceptionally(new AssertionError("a length of " + length));
    } else if (id != 0) {
      awaited.remove(id).complete(new Answer(-code, body));
    } else if (code == INVALIDATE_INODE && body.getLong(8) >= 0) {
      dropped.add(body.getLong(0));
    }
    return 0;
  }

  private static byte[] encode(Object... fields) {
    int room = 0;
    for (Object field : fields) {
      room += field instanceof byte[] bytes ? bytes.length : 512;
    }
    ByteBuffer out = ByteBuffer.allocate(room).order(ByteOrder.nativeOrder());
    for (Object field : fields) {
      if (field instanceof Integer number) {
        out.putInt(number);
      } else if (field instanceof Long number) {
        out.putLong(number);
      } else if (field instanceof String name) {
        out.put(name.getBytes(UTF_8)).put((byte) 0);
      } else {
        out.put((byte[]) field);
      }
    }
    byte[] encoded = new byte[out.position()];
    out.get(0, encoded);
    return encoded;
  }
}
