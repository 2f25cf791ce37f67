package sharkfs.mount.kernel;

import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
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
  private static final int REQUEST_BYTES = Handshake.MAX_TRANSFER + 4096;

  private final FuseDevice device;
  private final Dispatcher dispatcher;
  private final FaultLog faults = new FaultLog();
  private final AtomicInteger threads = new AtomicInteger();
  private final AtomicInteger idle = new AtomicInteger();
  private final CountDownLatch ended = new CountDownLatch(1);

  private KernelSession(FuseDevice device, Dispatcher dispatcher) {
    this.device = device;
    this.dispatcher = dispatcher;
  }

  /** See {@link Driver#mount}. */
  public static CountDownLatch mount(Vfs vfs, Path target, MountOptions options)
      throws IOException {
    FuseDevice device = FuseDevice.mount(target, Driver.TYPE, options.forFuse());
    try {
      shakeHands(device);
    } catch (IOException e) {
      FuseDevice.unmount(target, true);
      throw e;
    }
    Notifier notifier = new Notifier(device);
    vfs.attach(notifier);
    startThread("fuse-notifier", notifier::run);
    KernelSession session = new KernelSession(device, new Dispatcher(vfs, notifier));
    session.addWorker();
    return session.ended;
  }

  private static void shakeHands(FuseDevice device) throws IOException {
    NativeBuffer buffer = new NativeBuffer(REQUEST_BYTES);
    if (!device.receive(buffer)) {
      throw new IOException("it was unmounted at once");
    }
    Request request = Request.parse(buffer.bytes());
    Reply reply = new Reply();
    reply.begin();
    try {
      Handshake.answer(request, reply);
    } catch (IOException e) {
      device.send(reply.finish(request.unique(), Errno.EIO.code()));
      throw e;
    }
    device.send(reply.finish(request.unique(), 0));
  }

  private void addWorker() {
    if (threads.getAndUpdate(count -> Math.min(MAX_THREADS, count + 1)) < MAX_THREADS) {
      idle.incrementAndGet();
      startThread("fuse", this::work);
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
        serve(Request.parse(buffer.bytes()), reply);
      }
    } catch (IOException e) {
      LOG.error("Lost the connection to the kernel: {}", e.getMessage());
    } finally {
      ended.countDown();
    }
  }

  private void serve(Request request, Reply reply) {
    int errno = 0;
    reply.begin();
    try {
      dispatcher.serve(request, reply);
    } catch (IOException | RuntimeException e) {
      errno = faults.errnoFor(e);
    }
    // Before the reply, or the request that it sets off would find every thread busy.
    idle.incrementAndGet();
    if (request.opcode().hasReply()) {
      device.send(reply.finish(request.unique(), errno));
    }
  }

  private static void startThread(String name, Runnable task) {
    Thread thread = new Thread(task, name);
    thread.setDaemon(true);
    thread.start();
  }
}
