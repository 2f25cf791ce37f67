package sharkfs.cli.control;

import static java.util.Objects.requireNonNull;

import com.google.gson.JsonElement;
import org.jspecify.annotations.Nullable;
import sharkfs.cli.home.Json;

/**
 * A request to a daemon.
 *
 * @param path starts at the volume's root
 * @param source for an import
 * @param delete for an import
 */
public record Order(
    Verb verb,
    String path,
    @Nullable String source,
    boolean delete,
    @Nullable JsonElement details) {
  public Order(Verb verb, String path, @Nullable String source, boolean delete) {
    this(verb, path, source, delete, null);
  }

  /** One about the whole volume. See {@link Details}. */
  public static Order of(Verb verb, Object details) {
    return new Order(verb, "", null, false, Json.COMPACT.toJsonTree(details));
  }

  public <T> T details(Class<T> type) {
    return Json.COMPACT.fromJson(requireNonNull(details), type);
  }
}
