package sharkfs.vfs;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import sharkfs.backends.ValueStore;
import sharkfs.cache.BlockCache;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.ops.FileIo;
import sharkfs.vfs.ops.Vfs;
import sharkfs.vfs.recovery.RecoveryLog;

/**
 * An open volume, with calls by path. Nothing is committed in the background until it is started.
 */
final class TestNode implements Closeable {
  final Volume volume;
  final BlockCache blocks;
  final ValueStore values;
  final RecoveryLog recovery;
  final Vfs vfs;
  final FileIo files;

  private final List<Closeable> resources;
  private boolean closed;

  TestNode(
      Volume volume,
      BlockCache blocks,
      ValueStore values,
      RecoveryLog recovery,
      List<Closeable> resources) {
    this.values = values;
    this.recovery = recovery;
    this.volume = volume;
    this.blocks = blocks;
    this.resources = resources;
    vfs = volume.vfs();
    files = vfs.files();
  }

  static byte[] random(long seed, int length) {
    byte[] bytes = new byte[length];
    new Random(seed).nextBytes(bytes);
    return bytes;
  }

  @CanIgnoreReturnValue
  long make(long parent, String name, int mode) throws IOException {
    return vfs.create(parent, Name.of(name), new NewFile(mode, 0, 0)).kernelId();
  }

  @CanIgnoreReturnValue
  long put(String name, byte[] bytes) throws IOException {
    long kernelId = make(Vfs.ROOT, name, Mode.REGULAR | 0644);
    write(kernelId, 0, bytes);
    return kernelId;
  }

  void write(long kernelId, long offset, byte[] bytes) throws IOException {
    for (int at = 0; at < bytes.length; at += 1 << 20) {
      files.write(
          kernelId,
          0,
          offset + at,
          ByteBuffer.wrap(bytes, at, Math.min(1 << 20, bytes.length - at)),
          false);
    }
  }

  long id() {
    return vfs.settings().id();
  }

  /** As the kernel does, it forgets the file. */
  void remove(String name) throws IOException {
    long kernelId = find(name);
    vfs.unlink(Vfs.ROOT, Name.of(name));
    vfs.forget(kernelId, Long.MAX_VALUE);
  }

  void fsync(long kernelId) throws IOException {
    files.fsync(kernelId, 0);
  }

  long find(String path) throws IOException {
    long kernelId = Vfs.ROOT;
    for (Name name : Name.split(path.getBytes(UTF_8))) {
      kernelId = vfs.lookup(kernelId, name).kernelId();
    }
    return kernelId;
  }

  byte[] read(String path) throws IOException {
    return read(find(path));
  }

  byte[] read(long kernelId) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate((int) files.attributes(kernelId).size() + 1);
    files.read(kernelId, 0, bytes);
    return Arrays.copyOf(bytes.array(), bytes.position());
  }

  List<String> list(long directory) throws IOException {
    List<String> names = new ArrayList<>();
    vfs.readdir(directory, 0, entry -> entry.isDot() || names.add(entry.name().toString()));
    return names;
  }

  /** On a node that was never started, this leaves the spool as a crash would. */
  @Override
  public void close() throws IOException {
    if (!closed) {
      closed = true;
      volume.close();
      for (Closeable resource : resources) {
        resource.close();
      }
    }
  }
}
