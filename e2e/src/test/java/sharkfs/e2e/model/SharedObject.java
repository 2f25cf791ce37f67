package sharkfs.e2e.model;

import java.util.List;
import java.util.Random;
import java.util.function.Predicate;
import java.util.function.Supplier;
import sharkfs.e2e.posix.Posix;

/** A file or a directory that clients on all nodes use at once, and whose history is checked. */
interface SharedObject {
  /** An operation, and the system calls that carry it out and give its result. */
  record Request(Operation operation, Supplier<String> calls) {
    static Request of(Operation operation, Runnable calls) {
      return new Request(
          operation,
          () -> {
            calls.run();
            return Operation.OK;
          });
    }
  }

  /** Its name in the run's directory. */
  String name();

  /** Makes it, and returns its first state. */
  String create(Posix fs);

  Request read(ClientFiles files, Random random);

  /** {@code unique} is positive, below a million, and never given twice. */
  Request change(ClientFiles files, Random random, int unique);

  /** What a read means if the object was being changed during it. */
  default Operation duringChange(Operation read, List<Operation> bySameNode) {
    return read;
  }

  /**
   * While a call on its node is changing a file's size, a recent kernel answers {@code stat} with
   * the size that it last saw, whatever the filesystem replies. Only an error is then wrong.
   */
  static Operation withAnySize(Operation stat) {
    return stat.allowing((state, got) -> got.matches("[0-9]+"));
  }

  /** May rule out states that no sequence which explains the events goes through. */
  default Predicate<String> possibleStates(List<History.Event> events) {
    return state -> true;
  }
}
