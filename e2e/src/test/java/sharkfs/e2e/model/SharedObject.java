package sharkfs.e2e.model;

import java.util.Random;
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
  default Operation duringChange(Operation read) {
    return read;
  }
}
