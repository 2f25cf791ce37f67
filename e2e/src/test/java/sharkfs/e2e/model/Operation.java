package sharkfs.e2e.model;

import java.util.function.BiPredicate;
import java.util.function.Function;
import java.util.function.UnaryOperator;

/**
 * What a call on one object means. The object's state is a string.
 *
 * @param effect the state after the call, given the state before
 * @param explains whether the call may give a result (the second argument) in a state (the first)
 */
record Operation(
    String text,
    boolean changes,
    UnaryOperator<String> effect,
    BiPredicate<String, String> explains) {
  static final String OK = "ok";

  static Operation read(String text, Function<String, Object> result) {
    return new Operation(
        text, false, state -> state, (state, got) -> result.apply(state).toString().equals(got));
  }

  /** The same read, with other results allowed. */
  Operation allowing(BiPredicate<String, String> others) {
    return new Operation(text, changes, effect, explains.or(others));
  }

  /** A change that cannot be refused. */
  static Operation write(String text, UnaryOperator<String> effect) {
    return new Operation(text, true, effect, (state, got) -> got.equals(OK));
  }
}
