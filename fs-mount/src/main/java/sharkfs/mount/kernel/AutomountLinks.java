package sharkfs.mount.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import sharkfs.mount.support.Automounter;
import sharkfs.vfs.api.Attributes;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;

/**
 * The symbolic links that stand for other volumes. A volume is mounted when its link is followed
 * and not when it is looked up, since a lookup holds the root directory's lock.
 */
final class AutomountLinks {
  private static final int MAX_LINKS = 4096;

  private record Link(Name name, Attributes attributes, byte[] target) {}

  private final Automounter automounter;
  private final Map<Long, Link> links = new ConcurrentHashMap<>();
  private final AtomicLong lastKernelId = new AtomicLong(Long.MIN_VALUE);

  AutomountLinks(Automounter automounter) {
    this.automounter = automounter;
  }

  /** The kernel ids of the volume's own inodes are positive. */
  static boolean owns(long kernelId) {
    return kernelId < 0;
  }

  /** Returns false if the name is not a volume's. Each link is new, so none is cached for long. */
  boolean lookup(Name name, Reply reply) throws IOException {
    Optional<Path> mountPoint = automounter.mountPointOf(name);
    if (mountPoint.isEmpty()) {
      return false;
    } else if (links.size() >= MAX_LINKS) {
      throw Errno.ENOSPC.exception();
    }
    long seconds = automounter.isMounted(name) ? 1 : 0;
    long kernelId = lastKernelId.incrementAndGet();
    byte[] target = mountPoint.get().toString().getBytes(UTF_8);
    long inode = (1L << 62) | Integer.toUnsignedLong(name.hashCode());
    Instant now = Instant.now();
    Attributes link =
        new Attributes(
            kernelId,
            inode,
            Mode.SYMLINK | 0777,
            1,
            0,
            0,
            0,
            target.length,
            0,
            now,
            now,
            now,
            true,
            true,
            0);
    links.put(kernelId, new Link(name, link, target));
    reply.entry(link, seconds);
    return true;
  }

  void serve(Request request, Reply reply) throws IOException {
    Link link = links.get(request.kernelId());
    if (link == null) {
      throw Errno.ESTALE.exception();
    }
    switch (request.opcode()) {
      case FORGET -> forget(request.kernelId());
      case GETATTR -> reply.attributes(link.attributes());
      case READLINK -> {
        automounter.mount(link.name());
        reply.out().put(link.target());
      }
      case GETXATTR, LISTXATTR -> throw Errno.EOPNOTSUPP.exception();
      default -> throw Errno.EPERM.exception();
    }
  }

  void forget(long kernelId) {
    links.remove(kernelId);
  }
}
