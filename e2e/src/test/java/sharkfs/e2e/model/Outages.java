package sharkfs.e2e.model;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** When one node was dead, stopped or cut off. One thread adds to it, and any may ask. */
final class Outages {
  private record Period(long from, long to) {}

  private final List<Period> periods = new CopyOnWriteArrayList<>();

  void begin(long time) {
    periods.add(new Period(time, Long.MAX_VALUE));
  }

  void end(long time) {
    int last = periods.size() - 1;
    periods.set(last, new Period(periods.get(last).from, time));
  }

  boolean overlap(long from, long to) {
    return periods.stream().anyMatch(period -> period.from <= to && from <= period.to);
  }
}
