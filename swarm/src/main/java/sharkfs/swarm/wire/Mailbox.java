package sharkfs.swarm.wire;

import java.io.IOException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import sharkfs.net.Loop;

/** Passes connections' messages to the loop, and holds the connections back if that is behind. */
final class Mailbox {
  private static final int CAPACITY = 32;
  private static final int WAIT_SECONDS = 10;

  private final Loop loop;
  private final Semaphore room = new Semaphore(CAPACITY, true);

  Mailbox(Loop loop) {
    this.loop = loop;
  }

  void post(Runnable message) throws IOException, InterruptedException {
    if (!room.tryAcquire(WAIT_SECONDS, TimeUnit.SECONDS)) {
      throw new IOException("the loop has stopped");
    }
    loop.execute(
        () -> {
          room.release();
          message.run();
        });
  }
}
