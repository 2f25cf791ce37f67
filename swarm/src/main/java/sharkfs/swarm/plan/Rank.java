package sharkfs.swarm.plan;

/**
 * How far a job is from the origin, as a number that is lower for a later round of the election and
 * then for fewer hops. A job that has not found its sources yet is unsettled.
 */
final class Rank {
  /** Nobody claims anything in this round: whoever gets here uses the origin. */
  static final int LAST_ROUND = 3;

  private static final int UNSETTLED = 0xff;

  private Rank() {}

  static int of(int round, int hops) {
    return (LAST_ROUND - round) << 8 | hops;
  }

  static int unsettled(int round) {
    return of(round, UNSETTLED);
  }

  static int round(int rank) {
    return LAST_ROUND - (rank >> 8);
  }

  static boolean isFetcher(int rank) {
    return (rank & 0xff) == 0;
  }

  static boolean isSettled(int rank) {
    return (rank & 0xff) != UNSETTLED;
  }

  /** Whether a follower, at one hop more, would be settled. */
  static boolean canLead(int rank) {
    return (rank & 0xff) < UNSETTLED - 1;
  }
}
