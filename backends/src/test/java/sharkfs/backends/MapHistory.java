package sharkfs.backends;

import java.util.BitSet;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;

/** Records calls on a map from several threads, and looks for an order that explains them all. */
final class MapHistory {
  /** Changes the model as the call would, and says whether it would have given the same answer. */
  interface Effect {
    boolean explains(Map<String, String> model);
  }

  private record Call(long began, long ended, Effect effect) {}

  private record State(BitSet done, Map<String, String> model) {}

  private final AtomicLong time = new AtomicLong();
  private final List<Call> calls = new CopyOnWriteArrayList<>();

  void record(Callable<Effect> call) throws Exception {
    long began = time.incrementAndGet();
    Effect effect = call.call();
    calls.add(new Call(began, time.incrementAndGet(), effect));
  }

  long overlappingCalls() {
    return calls.stream().filter(call -> call.ended() > call.began() + 1).count();
  }

  /** The search of Wing and Gong, which remembers the states that it has been in. */
  boolean isLinearizable() {
    return search(new State(new BitSet(), Map.of()), new HashSet<>());
  }

  private boolean search(State state, Set<State> seen) {
    List<Integer> left =
        IntStream.range(0, calls.size()).filter(i -> !state.done().get(i)).boxed().toList();
    long firstEnd = left.stream().mapToLong(i -> calls.get(i).ended()).min().orElse(0);
    for (int i : left) {
      Map<String, String> model = new TreeMap<>(state.model());
      if (calls.get(i).began() < firstEnd && calls.get(i).effect().explains(model)) {
        State next = new State((BitSet) state.done().clone(), model);
        next.done().set(i);
        if (seen.add(next) && search(next, seen)) {
          return true;
        }
      }
    }
    return left.isEmpty();
  }
}
