package sharkfs.cli;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine;

/** Reads lengths of time. */
final class Durations implements CommandLine.ITypeConverter<Duration> {
  private static final Pattern DURATION =
      Pattern.compile("([0-9]{1,6}) *(s|secs?|seconds?|m|mins?|minutes?|h|hours?|d|days?)");
  private static final Map<Character, Integer> SECONDS =
      Map.of('s', 1, 'm', 60, 'h', 3600, 'd', 86_400);

  @Override
  public Duration convert(String text) {
    Matcher duration = DURATION.matcher(text.strip().toLowerCase(Locale.ROOT));
    if (!duration.matches()) {
      throw new CommandLine.TypeConversionException(
          "'" + text + "' is not a duration such as 30s or 5m");
    }
    return Duration.ofSeconds(
        Long.parseLong(duration.group(1))
            * requireNonNull(SECONDS.get(duration.group(2).charAt(0))));
  }

  /** In the largest unit that is exact, or that is off by less than a tenth. */
  static String format(long seconds) {
    for (char unit : "dhm".toCharArray()) {
      long size = requireNonNull(SECONDS.get(unit));
      if (seconds >= size && (seconds % size == 0 || seconds >= 10 * size)) {
        return seconds / size + String.valueOf(unit);
      }
    }
    return seconds + "s";
  }
}
