package sharkfs.cli.node;

import java.time.Duration;
import sharkfs.vfs.Tuning;
import sharkfs.vfs.journal.Journal;

/** Lets tests change sizes and delays through system properties. These are not for users. */
final class TestTuning {
  private TestTuning() {}

  static boolean warmsUp() {
    return !Boolean.getBoolean("shark.noWarmUp");
  }

  static Tuning fromProperties() {
    Tuning base = Boolean.getBoolean("shark.tiny") ? Tuning.TINY : Tuning.DEFAULT;
    Journal.Sizes journal = base.journal();
    Long delay = Long.getLong("shark.writeDelay");
    return new Tuning(
        new Journal.Sizes(
            journal.pageBytes(),
            Integer.getInteger("shark.epochEntries", journal.epochEntries()),
            journal.epochBytes()),
        base.manifests(),
        base.packBytes(),
        base.inlineBytes(),
        delay == null ? base.writeDelay() : Duration.ofSeconds(delay));
  }
}
