package sharkfs.e2e.fault;

import java.util.ArrayList;
import java.util.List;
import java.util.TreeSet;

/** The states that a regular file has been through since the last that is known to be committed. */
final class FileHistory {
  private static final int PAGE = 4096;

  record State(String content, int permissions) {}

  private final List<State> states = new ArrayList<>(List.of(new State("", 0644)));

  /** The index of the last state that was acknowledged. */
  private int acknowledged;

  State latest() {
    return states.get(states.size() - 1);
  }

  int length() {
    return states.size();
  }

  /** The kernel may hand a write over in two, the first ending where its first page does. */
  void beginWrite(int offset, String data) {
    int first = PAGE - offset % PAGE;
    int whole = data.length() - (offset + data.length()) % PAGE;
    for (int length : new TreeSet<>(List.of(first, whole, data.length()))) {
      if (length > 0 && length <= data.length()) {
        String before = sized(Math.max(latest().content().length(), offset + length));
        states.add(
            new State(
                before.substring(0, offset)
                    + data.substring(0, length)
                    + before.substring(offset + length),
                latest().permissions()));
      }
    }
  }

  void beginTruncate(int size) {
    states.add(new State(sized(size), latest().permissions()));
  }

  void beginChmod(int permissions) {
    states.add(new State(latest().content(), permissions));
  }

  void acknowledge() {
    acknowledged = states.size() - 1;
  }

  /** From now on, nothing older than this state will do. */
  void settleOn(State state) {
    states.clear();
    states.add(state);
    acknowledged = 0;
  }

  /** The same for the latest content. A change of permissions since may not be committed yet. */
  void settleContent() {
    while (!states.stream().allMatch(state -> state.content().equals(latest().content()))) {
      states.remove(0);
    }
    acknowledge();
  }

  boolean allows(State found, boolean spoolLost) {
    return states.subList(spoolLost ? 0 : acknowledged, states.size()).contains(found);
  }

  @Override
  public String toString() {
    return states.stream()
            .map(
                state ->
                    state.content().length() + "/" + Integer.toOctalString(state.permissions()))
            .toList()
        + ", acknowledged up to "
        + acknowledged;
  }

  private String sized(int size) {
    String content = latest().content();
    return size <= content.length()
        ? content.substring(0, size)
        : content + "\0".repeat(size - content.length());
  }
}
