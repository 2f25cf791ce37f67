package sharkfs.e2e.model;

import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Collectors;

/**
 * A system call with its arguments, which can be made on any view.
 *
 * @param changes whether it may change a file or a directory
 * @param action makes the call, and describes what it returned
 */
record Call(
    String name,
    List<Place> places,
    String arguments,
    boolean changes,
    Function<View, String> action) {

  static Call query(String name, Place place, Object arguments, Function<View, Object> action) {
    return new Call(
        name, List.of(place), arguments.toString(), false, view -> action.apply(view).toString());
  }

  static Call change(String name, Place place, Object arguments, Consumer<View> action) {
    return change(name, List.of(place), arguments, action);
  }

  static Call change(String name, List<Place> places, Object arguments, Consumer<View> action) {
    return new Call(
        name,
        places,
        arguments.toString(),
        true,
        view -> {
          action.accept(view);
          return "";
        });
  }

  /** Reads everything about a name. */
  static Call inspect(Place place) {
    return query("inspect", place, "", view -> view.describeFully(place.in(view), place.path()));
  }

  @Override
  public String toString() {
    String where = places.stream().map(Place::toString).collect(Collectors.joining(", "));
    return name + "(" + where + (arguments.isEmpty() ? "" : ", " + arguments) + ")";
  }
}
