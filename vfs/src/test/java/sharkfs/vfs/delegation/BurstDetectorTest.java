package sharkfs.vfs.delegation;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class BurstDetectorTest {
  private long now;
  private final BurstDetector bursts = new BurstDetector(8, () -> now);

  @Test
  void changesWithPausesBetweenThemStayLone() {
    for (int i = 0; i < 1000; i++) {
      assertThat(change(60, 1)).isFalse();
    }
  }

  @Test
  void aBurstIsNoticedHoweverLongItsChangesTake() {
    for (int i = 0; i < 20; i++) {
      assertThat(change(0, 500)).isEqualTo(i >= 8);
    }
  }

  @Test
  void aBurstOutlastsAShortPauseButNotALongOne() {
    for (int i = 0; i < 1000; i++) {
      change(0, 0);
    }
    assertThat(change(300, 0)).isTrue();
    assertThat(change(450, 0)).isFalse();
  }

  private boolean change(long pauseMillis, long millis) {
    now += pauseMillis * 1_000_000;
    boolean inBurst = bursts.begin();
    now += millis * 1_000_000;
    bursts.end();
    return inBurst;
  }
}
