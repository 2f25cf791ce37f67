package sharkfs.sys;

import java.util.ArrayDeque;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/**
 * Keeps as many {@link Primitives} as have been in use at once. They are Java's until the libraries
 * have been loaded, which nobody waits for, and which a command that hashes little never starts.
 */
final class PrimitivesPool {
  static final PrimitivesPool SHARED = new PrimitivesPool();

  static final int LOAD_AFTER_BYTES = 1 << 20;

  private final Deque<Primitives> idle = new ArrayDeque<>();
  private @Nullable NativeLibraries libraries;
  private boolean loadingStarted;
  private long bytesInJava;

  Primitives take() {
    NativeLibraries loaded;
    synchronized (this) {
      Primitives primitives = idle.pollFirst();
      if (primitives != null) {
        return primitives;
      }
      loaded = libraries;
    }
    return loaded != null ? loaded.newPrimitives() : new JavaPrimitives(this::count);
  }

  synchronized void give(Primitives primitives) {
    if (libraries == null || primitives instanceof NativePrimitives) {
      idle.addFirst(primitives);
    }
  }

  synchronized void startLoading() {
    if (!loadingStarted) {
      loadingStarted = true;
      Thread loader = new Thread(() -> NativeLibraries.load().ifPresent(this::use), "libraries");
      loader.setDaemon(true);
      loader.start();
    }
  }

  private synchronized void count(int bytes) {
    bytesInJava += bytes;
    if (bytesInJava >= LOAD_AFTER_BYTES) {
      startLoading();
    }
  }

  private synchronized void use(NativeLibraries loaded) {
    libraries = loaded;
    idle.clear();
  }
}
