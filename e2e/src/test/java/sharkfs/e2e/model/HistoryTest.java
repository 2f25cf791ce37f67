package sharkfs.e2e.model;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import sharkfs.e2e.model.History.Event;

/** The checker must refuse bad histories, or the tests that use it prove nothing. */
class HistoryTest {
  @Test
  void aReadDuringAWriteMayGetEitherValue() {
    assertThat(violation(write("a", 1, 10), read("", 2, 3), read("a", 4, 5))).isEmpty();
  }

  @Test
  void aReadAfterAWriteMustNotGetTheOldValue() {
    assertThat(violation(write("a", 1, 2), write("b", 3, 4), read("a", 5, 6)).orElseThrow())
        .contains("read = a", "could be 'b'");
  }

  @Test
  void aValueThatWasSeenMustNotGiveWayToAnOlderOne() {
    assertThat(violation(write("a", 1, 10), read("a", 2, 3), read("", 4, 5))).isPresent();
  }

  @Test
  void aValueMustNotBeReadBeforeItIsWritten() {
    assertThat(violation(read("a", 1, 2), write("a", 3, 4))).isPresent();
  }

  @Test
  void concurrentWritesHaveOneOrderForAllReaders() {
    Event a = write("a", 1, 4);
    Event b = write("b", 2, 3);
    assertThat(violation(a, b, read("a", 5, 6))).isEmpty();
    assertThat(violation(a, b, read("b", 5, 6))).isEmpty();
    assertThat(violation(a, b, read("a", 5, 6), read("b", 7, 8))).isPresent();
  }

  @Test
  void anUndeterminedWriteTakesEffectOnceAtAnyLaterTimeOrNever() {
    Event lost = write("a", 3, 4).undetermined();
    assertThat(violation(lost, read("", 5, 6))).isEmpty();
    assertThat(violation(lost, write("b", 5, 6), read("a", 7, 8))).isEmpty();
    assertThat(violation(read("a", 1, 2), lost)).isPresent();
    assertThat(violation(lost, read("a", 5, 6), write("b", 7, 8), read("a", 9, 10))).isPresent();
  }

  @Test
  void anAppendMustBeNeitherLostNorRepeated() {
    Event a = ok(Operation.write("append a", state -> state + "a"), 1, 3);
    Event b = ok(Operation.write("append b", state -> state + "b"), 2, 4);
    assertThat(violation(a, b, read("ba", 5, 6))).isEmpty();
    assertThat(violation(a, b, read("b", 5, 6))).isPresent();
    assertThat(violation(a, b, read("aba", 5, 6))).isPresent();
  }

  @Test
  void aNameHasOneCreatorAndOneRemover() {
    Event first = ok(NameSet.creating("create", "a"), 1, 3);
    Event refused = new Event("", NameSet.creating("create", "a"), "EEXIST", 2, 4);
    assertThat(violation(first, refused)).isEmpty();
    assertThat(violation(refused)).isPresent();
    assertThat(violation(first, ok(NameSet.creating("create", "a"), 2, 4))).isPresent();

    Event removed = ok(NameSet.removing("a"), 5, 8);
    assertThat(violation(first, removed)).isEmpty();
    assertThat(violation(first, removed, ok(NameSet.renaming("a", "b"), 6, 7))).isPresent();
  }

  @Test
  void anErrorIsNotExplained() {
    assertThat(violation(new Event("", NameSet.removing("a"), "ESTALE", 1, 2))).isPresent();
    assertThat(violation(new Event("", Operation.write("", state -> "a"), "EIO", 1, 2)))
        .isPresent();
  }

  private static Optional<String> violation(Event... events) {
    return new History("", List.of(events)).violation();
  }

  private static Event write(String value, long began, long ended) {
    return ok(Operation.write("write " + value, state -> value), began, ended);
  }

  private static Event read(String value, long began, long ended) {
    return new Event("", Operation.read("read", state -> state), value, began, ended);
  }

  private static Event ok(Operation operation, long began, long ended) {
    return new Event("", operation, Operation.OK, began, ended);
  }
}
