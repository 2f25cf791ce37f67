package sharkfs.cli.home;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import sharkfs.backends.DirectoryBackend;

/** Turns the URLs of backends into drivers. */
public final class BackendUrls {
  private static final String FILE = "file:";

  /** Relative to the home's volume directory, so that a home can be moved. */
  private static final String IN_HOME = FILE + "packs";

  private BackendUrls() {}

  /** The URLs as they are to be stored. With none, the volume's data stays in its home. */
  public static List<String> normalize(List<String> given) {
    List<String> urls = new ArrayList<>();
    for (String url : given) {
      if (!url.startsWith(FILE) || url.length() == FILE.length()) {
        // Only the scheme is quoted, since the rest of a URL may hold a secret.
        throw new IllegalArgumentException(
            "a backend must be file:DIRECTORY, not '" + url.replaceFirst("(?s):.*", ":") + "'");
      }
      String path = url.substring(FILE.length());
      if (path.matches("(?s)//[^/].*")) {
        throw new IllegalArgumentException(url + " names a host; use file:/absolute/path");
      }
      String normal = FILE + Path.of(path).toAbsolutePath().normalize();
      if (urls.contains(normal)) {
        throw new IllegalArgumentException("the backend " + normal + " is given twice");
      }
      urls.add(normal);
    }
    return urls.isEmpty() ? List.of(IN_HOME) : urls;
  }

  public static List<DirectoryBackend> open(List<String> urls, Home home) throws IOException {
    return directories(urls, home).stream().map(DirectoryBackend::new).toList();
  }

  public static List<Path> directories(List<String> urls, Home home) throws IOException {
    List<Path> directories = new ArrayList<>();
    for (String url : urls) {
      if (!url.startsWith(FILE)) {
        throw new IOException(
            "the volume has a kind of backend that this release lacks; upgrade Shark");
      }
      directories.add(home.volume().resolve(url.substring(FILE.length())));
    }
    return directories;
  }
}
