package sharkfs.e2e.coherence;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.model.ConcurrentModel;
import sharkfs.e2e.model.DirectoryChurn;
import sharkfs.e2e.model.SequentialModel;

/**
 * Runs the models on three mounts of one volume. For a longer run, set {@code model.rounds}: each
 * has the next seed, from {@code model.seed}, and {@code model.calls} sequential calls.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class ModelTestBase {
  static final long FIRST_SEED = Long.getLong("model.seed", 1);
  static final int ROUNDS = Integer.getInteger("model.rounds", 1);

  static final int CALLS = Integer.getInteger("model.calls", 500);
  private static final int CALLS_FOR_A_PAUSE = 500;

  @RegisterExtension
  final Sandbox sandbox = Sandbox.perClass().lasting(Duration.ofMinutes(10L * ROUNDS));

  List<Path> mounts;

  abstract List<Path> mount() throws IOException;

  @BeforeAll
  void mountOnce() throws IOException {
    mounts = mount();
  }

  /** Nodes cache a file or a directory again about a second after its last change. */
  static void awaitCaching() {
    LockSupport.parkNanos(1_300_000_000);
  }

  static LongStream seeds() {
    return LongStream.range(FIRST_SEED, FIRST_SEED + ROUNDS);
  }

  /** Only odd seeds have pauses, after which the nodes cache again. */
  @ParameterizedTest
  @MethodSource("seeds")
  void callsOnAnyNodeGiveWhatOneLocalDirectoryGives(long seed) throws Exception {
    int pauses = seed % 2 == 0 ? 0 : CALLS / CALLS_FOR_A_PAUSE;
    SequentialModel.run(sandbox.root(), mounts, seed, CALLS, pauses);
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void concurrentCallsAreLinearizable(long seed) throws Exception {
    ConcurrentModel.run(mounts, seed, Duration.ofSeconds(4));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void allNodesChangeTheSameDirectoriesAtOnce(long seed) throws Exception {
    for (DirectoryChurn.DirectoryRenames renames : DirectoryChurn.DirectoryRenames.values()) {
      DirectoryChurn.run(mounts, seed, Math.min(CALLS, 1000), Duration.ofSeconds(1), renames);
    }
  }
}
