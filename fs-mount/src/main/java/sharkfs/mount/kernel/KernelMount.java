package sharkfs.mount.kernel;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.common.Threads;
import sharkfs.mount.Driver;
import sharkfs.mount.support.Automounter;
import sharkfs.mount.support.ErrorLog;
import sharkfs.mount.support.MountOptions;
import sharkfs.mount.support.MountTable;
import sharkfs.mount.support.RequestStats;
import sharkfs.sys.FuseDevice;
import sharkfs.sys.NativeBuffer;
import sharkfs.vfs.api.CallCancellation;
import sharkfs.vfs.api.Errno;
import sharkfs.vfs.ops.Vfs;

/** One mount, from the handshake to the reply to each request. */
public final class KernelMount {
  private static final Logger LOG = LoggerFactory.getLogger(KernelMount.class);

  private static final int MAX_LOCK_WAITERS = 1024;
  private static final int REQUEST_BYTES = Handshake.MAX_TRANSFER + 4096;

  private final FuseDevice device;
  private final Dispatcher dispatcher;
  private final LostReplyCleanup cleanup;
  private final Interrupts interrupts;
  private final RequestStats requestStats;
  private final ErrorLog errorLog = new ErrorLog();
  private final ServingThreads threads;
  private final ExecutorService lockWaiters =
      new ThreadPoolExecutor(
          0,
          MAX_LOCK_WAITERS,
          10,
          TimeUnit.SECONDS,
          new SynchronousQueue<>(),
          Threads.named("fuse-lock"));
  private final CountDownLatch ended = new CountDownLatch(1);

  private KernelMount(
      FuseDevice device,
      Vfs vfs,
      Notifier notifier,
      AutomountLinks automountLinks,
      RequestStats requestStats) {
    this.device = device;
    this.requestStats = requestStats;
    dispatcher = new Dispatcher(vfs, notifier, automountLinks);
    cleanup = new LostReplyCleanup(vfs, automountLinks);
    interrupts = new Interrupts(device);
    threads = new ServingThreads(device, this::work);
  }

  /** See {@link Driver#mount}. */
  public static CountDownLatch mount(
      Vfs vfs,
      Path target,
      MountOptions options,
      Automounter automounter,
      RequestStats requestStats)
      throws IOException {
    FuseDevice device = FuseDevice.mount(target, MountTable.SUBTYPE, fuseOptions(options));
    Handshake.Features features;
    try {
      features = handshake(device, vfs);
    } catch (IOException e) {
      FuseDevice.unmount(target, true);
      throw e;
    }
    raiseReadAhead(target);
    return start(device, features, vfs, target, automounter, requestStats);
  }

  static List<String> fuseOptions(MountOptions options) {
    return Stream.concat(options.forFuse().stream(), Stream.of(Handshake.READ_LIMIT)).toList();
  }

  /** Serves the requests that follow the handshake. */
  static CountDownLatch start(
      FuseDevice device,
      Handshake.Features features,
      Vfs vfs,
      Path target,
      Automounter automounter,
      RequestStats requestStats) {
    Notifier notifier = new Notifier(device, features, new LookupProcess(target));
    vfs.attach(notifier);
    KernelMount mount =
        new KernelMount(device, vfs, notifier, new AutomountLinks(automounter), requestStats);
    mount.interrupts.start();
    mount.threads.start();
    return mount.ended;
  }

  static Handshake.Features handshake(FuseDevice device, Vfs vfs) throws IOException {
    try (NativeBuffer buffer = new NativeBuffer(REQUEST_BYTES);
        Reply reply = new Reply()) {
      if (!device.receive(buffer)) {
        throw new IOException("it was unmounted at once");
      }
      Request request = Request.parse(buffer.bytes());
      reply.begin();
      Handshake.Features features;
      try {
        features = Handshake.answer(request, reply, vfs.settings().tracksOpenFiles());
      } catch (IOException e) {
        device.send(Reply.error(request.unique(), Errno.EIO));
        throw e;
      }
      if (features.mapsDirectFiles()) {
        vfs.opens().allowMappingDirectFiles();
      }
      device.send(reply.finish(request.unique(), 0));
      return features;
    }
  }

  /** The handshake can only lower the kernel's 128 KiB, and only root may raise it. */
  private static void raiseReadAhead(Path target) {
    try {
      int device = MountTable.at(target).orElseThrow(IOException::new).minor();
      Files.writeString(
          Path.of("/sys/class/bdi/0:" + device + "/read_ahead_kb"),
          Integer.toString(Handshake.MAX_TRANSFER >> 10));
    } catch (IOException e) {
      LOG.debug("The kernel's read-ahead stays as it is", e);
    }
  }

  private void work() {
    boolean retired = false;
    try (NativeBuffer buffer = new NativeBuffer(REQUEST_BYTES);
        Reply reply = new Reply()) {
      while (!retired) {
        Request request = threads.receive(buffer);
        if (request == null) {
          return;
        }
        boolean listens;
        if (LockRequests.mayWait(request)) {
          listens = threads.finish();
          serveOnOwnThread(request.detached());
        } else {
          listens = serve(request, reply, threads::finish);
        }
        retired = !listens && !threads.rest();
      }
    } catch (IOException e) {
      LOG.error("Lost the connection to the kernel: {}", e.getMessage());
    } finally {
      if (!retired) {
        threads.stop();
        interrupts.stop();
        ended.countDown();
      }
    }
  }

  /** On a thread of its own, or waiters could take every thread and the unlock would find none. */
  private void serveOnOwnThread(Request request) {

    try {
      lockWaiters.execute(
          () -> {
            try (Reply reply = new Reply()) {
              serve(request, reply, () -> false);
            }
          });
    } catch (RejectedExecutionException e) {
      device.send(Reply.error(request.unique(), Errno.ENOLCK));
    }
  }

  /** Returns what {@code beforeReplying} said. */
  @CanIgnoreReturnValue
  private boolean serve(Request request, Reply reply, BooleanSupplier beforeReplying) {
    PendingRequest pending = new PendingRequest(request);
    int arguments = request.in().position();
    int errno = attempt(pending, reply);
    boolean said = beforeReplying.getAsBoolean();
    try {
      if (!pending.hold()) {
        request.in().position(arguments);
        cleanup.cleanUp(pending, reply);
      } else if (request.opcode().hasReply()) {
        device.send(reply.finish(request.unique(), errno));
      }
    } catch (IOException e) {
      LOG.debug("Cannot tidy up after an interrupted call", e);
    } finally {
      interrupts.end(pending);
    }
    return said;
  }

  /** Returns the errno. A request that got no answer would hang its process for ever. */
  private int attempt(PendingRequest pending, Reply reply) {
    Request request = pending.request;
    reply.begin();
    CallCancellation.holdWith(pending::hold);
    try (RequestStats.Call call = requestStats.begin(request.opcode().label(), request.pid())) {
      interrupts.begin(pending);
      if (pending.isAbandoned() && request.opcode().kind() == Opcode.Kind.COMMIT) {
        return Errno.EINTR.code();
      }
      dispatcher.serve(pending, reply);
      return 0;
    } catch (IOException | RuntimeException e) {
      return errorLog.errnoFor(e);
    } catch (OutOfMemoryError | StackOverflowError e) {
      return errorLog.errnoFor(new IOException(e.toString(), e));
    }
  }
}
