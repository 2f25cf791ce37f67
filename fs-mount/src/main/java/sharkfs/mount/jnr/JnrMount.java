package sharkfs.mount.jnr;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import sharkfs.common.Threads;
import sharkfs.mount.Driver;
import sharkfs.mount.support.MountOptions;
import sharkfs.mount.support.MountTable;
import sharkfs.mount.support.RequestStats;
import sharkfs.vfs.config.SharingMode;
import sharkfs.vfs.ops.Vfs;

/** One mount, served by libfuse's own threads. */
public final class JnrMount {
  private static final int START_SECONDS = 30;
  private static final List<String> OPTIONS =
      List.of(
          "fsname=" + MountTable.SUBTYPE,
          "subtype=" + MountTable.SUBTYPE,
          "use_ino",
          "big_writes",
          "max_read=131072",
          "max_background=1024",
          "congestion_threshold=18",
          "nonempty",
          "attr_timeout=0",
          "negative_timeout=0");

  private JnrMount() {}

  /** See {@link Driver#mount}. */
  public static CountDownLatch mount(
      Vfs vfs, Path target, MountOptions options, RequestStats requestStats) throws IOException {
    if (!Charset.defaultCharset().equals(ISO_8859_1)) {
      throw new IOException(
          "the jnr-fuse driver would mangle names without -Dfile.encoding=ISO-8859-1");
    }
    String entryTimeout =
        "entry_timeout="
            + (vfs.settings().sharing() == SharingMode.STRICT || vfs.settings().tracksOpenFiles()
                ? 0
                : 1);
    String[] arguments = {
      "-o", entryTimeout, "-o", String.join(",", OPTIONS), "-o", String.join(",", options.forFuse())
    };
    Path asBytes = Path.of(new String(target.toString().getBytes(UTF_8), ISO_8859_1));
    CompletableFuture<Boolean> ready = new CompletableFuture<>();
    CountDownLatch ended = new CountDownLatch(1);
    Runnable loop =
        () -> {
          try {
            new PathOperations(vfs, requestStats, () -> ready.complete(true))
                .mount(asBytes, true, false, arguments);
          } catch (RuntimeException | LinkageError e) {
            ready.completeExceptionally(e);
          } finally {
            ended.countDown();
          }
        };
    Threads.start("libfuse", loop);
    try {
      ready.get(START_SECONDS, TimeUnit.SECONDS);
    } catch (ExecutionException | TimeoutException | InterruptedException e) {
      throw new IOException(
          "libfuse could not mount on " + target + " (is the libfuse2 package installed?)", e);
    }
    return ended;
  }
}
