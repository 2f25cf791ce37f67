package sharkfs.daemon;

import sharkfs.common.Threads;
import sharkfs.sys.NativeLibraries;
import sharkfs.sys.ThisProcess;

/** Binds native libraries on another thread, while a daemon reads its options and connects. */
public final class StartupWarmUp {
  private StartupWarmUp() {}

  public static void start() {
    Threads.start(
        "warm-up",
        () -> {
          int unused = ThisProcess.uid(); // The first call binds the C library.
          NativeLibraries.loadInBackground();
        });
  }
}
