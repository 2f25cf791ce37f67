package sharkfs.daemon.volume;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import sharkfs.vfs.config.Tuning;
import sharkfs.vfs.gc.GarbageCollector;
import sharkfs.vfs.journal.Journal;

/** Lets tests change sizes and delays through system properties. These are not for users. */
public final class TestTuning {
  private static final AtomicBoolean REACHED = new AtomicBoolean();

  private TestTuning() {}

  static Duration recordDelay() {
    return Duration.ofSeconds(Long.getLong("shark.recordDelay", 25));
  }

  /** A test that sets the delay wants no request to a backend sooner. */
  static boolean recordsEarly() {
    return System.getProperty("shark.recordDelay") == null;
  }

  /** As {@code kill -9} would, when the process's second collection reaches the stage. */
  public static void dieIfAsked(GarbageCollector.Stage stage) {
    if (stage.name().equals(System.getProperty("shark.dieAt")) && REACHED.getAndSet(true)) {
      Runtime.getRuntime().halt(1);
    }
  }

  public static boolean warmsUp() {
    return !Boolean.getBoolean("shark.noWarmUp");
  }

  static Tuning fromProperties() {
    Tuning base = Boolean.getBoolean("shark.tiny") ? Tuning.TINY : Tuning.DEFAULT;
    Journal.Sizes journal = base.journal();
    Tuning.Bursts bursts = base.bursts();
    Long delay = Long.getLong("shark.writeDelay");
    return new Tuning(
        new Journal.Sizes(
            journal.pageBytes(),
            Integer.getInteger("shark.epochEntries", journal.epochEntries()),
            journal.epochBytes()),
        base.manifests(),
        base.packBytes(),
        base.inlineBytes(),
        delay == null ? base.writeDelay() : Duration.ofSeconds(delay),
        new Tuning.Bursts(
            Integer.getInteger("shark.burstLength", bursts.length()),
            bursts.batchBytes(),
            Duration.ofMillis(Long.getLong("shark.burstDelayMillis", bursts.delay().toMillis())),
            bursts.holdOff()));
  }
}
