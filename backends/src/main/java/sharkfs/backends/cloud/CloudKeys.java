package sharkfs.backends.cloud;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import sharkfs.backends.DurableFiles;
import sharkfs.backends.Faults;

/** The secrets of one backend, from lines of {@code name = value}. It never prints them. */
public final class CloudKeys {
  /** The driver then looks where its SDK usually does. */
  public static final CloudKeys NONE = new CloudKeys(Map.of());

  public static final String S3_ID = "aws_access_key_id";
  public static final String S3_SECRET = "aws_secret_access_key";
  public static final String S3_TOKEN = "aws_session_token";
  public static final String AZURE_KEY = "azure_storage_key";
  public static final String AZURE_SAS = "azure_storage_sas_token";

  private static final int MAX_BYTES = 64 << 10;
  private static final Pattern LINE =
      Pattern.compile("(?:export +)?(\\w+)\\s*=\\s*([\"']?)([!-~]+)\\2");

  /** Is asked again whenever the service turns the keys down, since they may have been renewed. */
  public interface Source {
    CloudKeys load() throws IOException;
  }

  private final Map<String, String> values;

  private CloudKeys(Map<String, String> values) {
    this.values = values;
  }

  /**
   * Reads those that the service needs. Names may be in either case, and other lines are ignored.
   */
  public static CloudKeys read(Path file, CloudUrl.Kind kind) throws IOException {
    String text;
    try (InputStream in = Files.newInputStream(file)) {
      text = new String(in.readNBytes(MAX_BYTES), UTF_8).replace("\uFEFF", "");
    } catch (IOException e) {
      throw new IOException("cannot read the keys: " + Faults.describe(e), e);
    }
    List<String> names =
        kind == CloudUrl.Kind.S3
            ? List.of(S3_ID, S3_SECRET, S3_TOKEN)
            : List.of(AZURE_KEY, AZURE_SAS);
    Map<String, String> values = new TreeMap<>();
    for (String line : text.lines().toList()) {
      Matcher entry = LINE.matcher(line.strip());
      String name = entry.matches() ? entry.group(1).toLowerCase(Locale.ROOT) : "";
      if (names.contains(name) && values.put(name, entry.group(3)) != null) {
        throw new IOException(file + " has more than one " + name);
      }
    }
    if (kind == CloudUrl.Kind.S3 && !values.keySet().containsAll(List.of(S3_ID, S3_SECRET))) {
      throw new IOException(
          file + " must have lines '" + S3_ID + " = ...' and '" + S3_SECRET + " = ...'");
    } else if (kind == CloudUrl.Kind.AZURE && values.size() != 1) {
      throw new IOException(
          file + " must have either '" + AZURE_KEY + " = ...' or '" + AZURE_SAS + " = ...'");
    }
    return new CloudKeys(values);
  }

  /** Only the file's owner can read it. */
  public void write(Path file) throws IOException {
    StringBuilder text = new StringBuilder();
    values.forEach((name, value) -> text.append(name).append(" = ").append(value).append('\n'));
    DurableFiles.createDirectories(requireNonNull(file.getParent()));
    DurableFiles.write(file, UTF_8.encode(text.toString()));
  }

  public boolean isEmpty() {
    return values.isEmpty();
  }

  public Optional<String> get(String name) {
    return Optional.ofNullable(values.get(name));
  }
}
