package sharkfs.mount.kernel;

import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import sharkfs.mount.Automounter;
import sharkfs.mount.Driver;
import sharkfs.mount.FaultLog;
import sharkfs.mount.MountOptions;
import sharkfs.sys.FuseDevice;
import sharkfs.sys.NativeBuffer;
import sharkfs.vfs.Errno;
import sharkfs.vfs.Vfs;

/**
 * One mount, and the threads that serve it. There is always one more than is busy, up to a limit.
 */
public final class KernelSession {
  private static final Logger LOG = LoggerFactory.getLogger(KernelSession.class);
  private static final int MAX_THREADS = 48;
  private static final int MAX_LOCK_WAITERS = 1024;
  private static final int REQUEST_BYTES = Handshake.MAX_TRANSFER + 4096;

  private final FuseDevice device;
  private final Dispatcher dispatcher;
  private final FaultLog faults = new FaultLog();
  private final AtomicInteger threads = new AtomicInteger();
  private final AtomicInteger idle = new AtomicInteger();
  private final ExecutorService lockWaiters =
      new ThreadPoolExecutor(
          0,
          MAX_LOCK_WAITERS,
          10,
          TimeUnit.SECONDS,
          new SynchronousQueue<>(),
          task -> daemon("fuse-lock", task));
  private final CountDownLatch ended = new CountDownLatch(1);

  private KernelSession(FuseDevice device, Dispatcher dispatcher) {
    this.device = device;
    this.dispatcher = dispatcher;
  }

  /** See {@link Driver#mount}. */
  public static CountDownLatch mount(
      Vfs vfs, Path target, MountOptions options, Automounter automounter) throws IOException {
    FuseDevice device = FuseDevice.mount(target, Driver.TYPE, options.forFuse());
    try {
      shakeHands(device, vfs.settings().tracksOpenFiles());
    } catch (IOException e) {
      FuseDevice.unmount(target, true);
      throw e;
    }
    Notifier notifier = new Notifier(device);
    vfs.attach(notifier);

    KernelSession session = new KernelSession(device, new Dispatcher(vfs, notifier, automounter));
    session.addWorker();
    return session.ended;
  }

  private static void shakeHands(FuseDevice device, boolean locks) throws IOException {
    NativeBuffer buffer = new NativeBuffer(REQUEST_BYTES);
    if (!device.receive(buffer)) {
      throw new IOException("it was unmounted at once");
    }
    Request request = Request.parse(buffer.bytes());
    Reply reply = new Reply();
    reply.begin();
    try {
      Handshake.answer(request, reply, locks);
    } catch (IOException e) {
      device.send(reply.finish(request.unique(), Errno.EIO.code()));
      throw e;
    }
    device.send(reply.finish(request.unique(), 0));
  }

  private void addWorker() {
    if (threads.getAndUpdate(count -> Math.min(MAX_THREADS, count + 1)) < MAX_THREADS) {
      idle.incrementAndGet();
      daemon("fuse", this::work).start();
    }
  }

  private void work() {
    NativeBuffer buffer = new NativeBuffer(REQUEST_BYTES);
    Reply reply = new Reply();
    try {
      while (device.receive(buffer)) {
        if (idle.decrementAndGet() == 0) {
          addWorker();
        }
        Request request = Request.parse(buffer.bytes());
        if (LockRequests.mayWait(request)) {
          serveAside(request.detached(), reply);
        } else {
          serve(request, reply, idle::incrementAndGet);
        }
      }
    } catch (IOException e) {
      LOG.error("Lost the connection to the kernel: {}", e.getMessage());
    } finally {
      ended.countDown();
    }
  }

  /** On a thread of its own, or waiters could take every thread and the unlock would find none. */
  private void serveAside(Request request, Reply spare) {
    idle.incrementAndGet();
    try {
      lockWaiters.execute(() -> serve(request, new Reply(), () -> {}));
    } catch (RejectedExecutionException e) {
      device.send(spare.finish(request.unique(), Errno.ENOLCK.code()));
    }
  }

  private void serve(Request request, Reply reply, Runnable beforeReplying) {
    int errno = 0;
    reply.begin();
    try {
      dispatcher.serve(request, reply);
    } catch (IOException | RuntimeException e) {
      errno = faults.errnoFor(e);
    }
    // Before the reply, or the request that it sets off would find every thread busy.
    beforeReplying.run();
    if (request.opcode().hasReply()) {
      device.send(reply.finish(request.unique(), errno));
    }
  }

  private static Thread daemon(String name, Runnable task) {
    Thread thread = new Thread(task, name);
    thread.setDaemon(true);
    return thread;
  }
}
