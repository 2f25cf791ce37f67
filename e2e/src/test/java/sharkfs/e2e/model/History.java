package sharkfs.e2e.model;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/**
 * The calls on one object, with when each began and ended. It is linearizable if they can be put in
 * a sequence that explains every result, and in which none precedes a call that had ended before it
 * began. The search for that sequence is Wing and Gong's, and visits no state twice.
 */
final class History {
  private static final long NEVER = Long.MAX_VALUE;
  private static final int REPORTED_CALLS = 30;

  /** Times are in nanoseconds. */
  record Event(String client, Operation operation, String result, long began, long ended) {
    /** The same call with its outcome unknown: it took effect at any later time, or not at all. */
    Event undetermined() {
      return new Event(client, operation, result, began, NEVER);
    }

    Event meaning(Operation other) {
      return new Event(client, other, result, began, ended);
    }

    boolean overlaps(Event other) {
      return began <= other.ended && other.began <= ended;
    }

    boolean isDetermined() {
      return ended != NEVER;
    }

    @Override
    public String toString() {
      return "%.4f to %s, %s: %s = %s"
          .formatted(
              began / 1e9,
              isDetermined() ? "%.4f".formatted(ended / 1e9) : "?",
              client,
              operation.text(),
              tail(result));
    }
  }

  private record Prefix(BitSet done, String state) {}

  private final String initial;
  private final List<Event> events;

  History(String initial, List<Event> events) {
    this.initial = initial;
    this.events = events.stream().sorted(Comparator.comparingLong(Event::began)).toList();
  }

  Optional<String> violation() {
    return violation(state -> true);
  }

  /**
   * Says where the search got stuck, unless the history is linearizable. It leaves out the states
   * that are not {@code possible}.
   */
  Optional<String> violation(Predicate<String> possible) {
    Set<Prefix> seen = new HashSet<>();
    Deque<Prefix> open = new ArrayDeque<>(List.of(new Prefix(new BitSet(), initial)));
    Prefix furthest = open.element();
    long reached = Long.MIN_VALUE;
    while (!open.isEmpty()) {
      Prefix prefix = open.pop();
      List<Integer> candidates = candidates(prefix);
      long due = candidates.stream().mapToLong(i -> events.get(i).ended).min().orElse(NEVER);
      if (due == NEVER) {
        return Optional.empty();
      } else if (due > reached) {
        reached = due;
        furthest = prefix;
      }
      successors(prefix, candidates).stream()
          .filter(next -> possible.test(next.state))
          .filter(seen::add)
          .forEach(open::push);
    }
    return Optional.of(report(furthest, reached));
  }

  /** The calls that may come next: those that began before any other that is left had ended. */
  private List<Integer> candidates(Prefix prefix) {
    List<Integer> candidates = new ArrayList<>();
    long due = NEVER;
    for (int i = prefix.done.nextClearBit(0);
        i < events.size() && events.get(i).began <= due;
        i = prefix.done.nextClearBit(i + 1)) {
      candidates.add(i);
      due = Math.min(due, events.get(i).ended);
    }
    return candidates;
  }

  private List<Prefix> successors(Prefix prefix, List<Integer> candidates) {
    List<Prefix> successors = new ArrayList<>();
    for (int i : candidates) {
      Event event = events.get(i);
      if (!event.isDetermined() || event.operation.explains().test(prefix.state, event.result)) {
        BitSet done = (BitSet) prefix.done.clone();
        done.set(i);
        Prefix next = new Prefix(done, event.operation.effect().apply(prefix.state));
        if (!event.operation.changes()) {
          // A read that fits now loses nothing by coming first.
          return List.of(next);
        }
        successors.add(next);
      }
    }
    return successors;
  }

  private String report(Prefix furthest, long stuckAt) {
    Event stuck = events.stream().filter(event -> event.ended == stuckAt).findFirst().orElseThrow();
    Set<String> results = new HashSet<>();
    List<Event> before =
        events.stream()
            .filter(event -> event.began <= stuckAt)
            .filter(
                event ->
                    event.operation.changes()
                        || results.add(event.client + event.result)
                        || event.ended > stuck.began - 5_000_000)
            .toList();
    return "No order explains %s\nThe state could be '%s'. The last calls, less repeated reads:\n  %s"
        .formatted(
            stuck,
            tail(furthest.state),
            before.stream()
                .skip(Math.max(0, before.size() - REPORTED_CALLS))
                .map(Event::toString)
                .collect(Collectors.joining("\n  ")));
  }

  private static String tail(String text) {
    return text.length() <= 40
        ? text.replace('\0', '_')
        : "(" + text.length() + " bytes) ..." + tail(text.substring(text.length() - 40));
  }
}
