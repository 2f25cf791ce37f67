package sharkfs.e2e.coherence;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.nio.file.Path;
import sharkfs.e2e.harness.Shell;

/** Work that two nodes share, with no sync between them. It runs on one local directory too. */
interface TwoNodeScenarios {
  /** A new, empty directory for each scenario. */
  Path here();

  /** The same directory on the other node. */
  Path there();

  /** A directory on the local disk, also new for each scenario. */
  Path scratch();

  /** Returns when what was last changed counts as unchanging, so that nodes will cache it. */
  void rest();

  /**
   * Runs a bash script in {@link #here}, with {@code $here}, {@code $there} and {@code $scratch}.
   */
  @CanIgnoreReturnValue
  default String script(String script) {
    return Shell.script(
        here(), "export here=$1 there=$2 scratch=$3\n" + script, here(), there(), scratch());
  }
}
