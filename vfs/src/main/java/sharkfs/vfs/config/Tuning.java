package sharkfs.vfs.config;

import java.time.Duration;
import sharkfs.chunker.SegmentRule;
import sharkfs.vfs.journal.Journal;
import sharkfs.vfs.manifest.ManifestBuilder;

/**
 * Sizes that affect speed and not meaning: a volume reads the same whichever it was written with.
 *
 * @param inlineBytes files up to this size live in their inodes
 * @param writeDelay how long written data waits for other data to share a pack with
 */
public record Tuning(
    Journal.Sizes journal,
    ManifestBuilder.Shape manifests,
    int packBytes,
    int inlineBytes,
    Duration writeDelay,
    Bursts bursts) {
  /**
   * When changes of names are deferred.
   *
   * @param length how many in quick succession are committed one by one first
   * @param batchBytes how much may be waiting
   * @param delay how long a change waits for others to share a commit with
   * @param holdOff how long a directory is not delegated again, once that has proved a loss. With
   *     zero it is delegated even while other nodes are changing it.
   */
  public record Bursts(int length, int batchBytes, Duration delay, Duration holdOff) {
    public static final Bursts DEFAULT =
        new Bursts(8, 192 << 10, Duration.ofMillis(50), Duration.ofSeconds(1));
    public static final Bursts TINY = new Bursts(0, 4 << 10, Duration.ofMillis(20), Duration.ZERO);
  }

  public Tuning with(Bursts others) {
    return new Tuning(journal, manifests, packBytes, inlineBytes, writeDelay, others);
  }

  public static final Tuning DEFAULT =
      new Tuning(
          Journal.Sizes.DEFAULT,
          ManifestBuilder.Shape.DEFAULT,
          8 << 20,
          256,
          Duration.ofSeconds(2),
          Bursts.DEFAULT);

  /** Makes splits, checkpoints and partial commits happen all the time, for testing. */
  public static final Tuning TINY =
      new Tuning(
          new Journal.Sizes(512, 24, 8 << 10),
          new ManifestBuilder.Shape(new SegmentRule(4 << 10, 256 << 10, 3), 2, 2),
          32 << 10,
          16,
          Duration.ofMillis(20),
          Bursts.TINY);
}
