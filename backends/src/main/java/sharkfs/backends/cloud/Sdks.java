package sharkfs.backends.cloud;

import java.io.Closeable;
import java.io.IOException;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.Faults;

/**
 * Loads the clouds' SDKs, and the package that uses them, from the directory {@code cloud} beside
 * this module's jar. On the class path their forty jars would slow the start of every command.
 */
final class Sdks extends URLClassLoader {
  private static final String PACKAGE = Sdks.class.getPackageName() + ".sdk.";

  private static @Nullable Sdks loader;

  static {
    registerAsParallelCapable();
  }

  private Sdks(List<URL> places) {
    super(places.toArray(URL[]::new), Sdks.class.getClassLoader());
  }

  static CloudService.Factory factory() throws IOException {
    try {
      return loader()
          .loadClass(PACKAGE + "Services")
          .asSubclass(CloudService.Factory.class)
          .getConstructor()
          .newInstance();
    } catch (ReflectiveOperationException e) {
      throw new IOException("this installation's cloud drivers are damaged", e);
    }
  }

  /** Until it is closed, the SDKs find their resources through this thread's context. */
  static Closeable enter() throws IOException {
    Thread thread = Thread.currentThread();
    ClassLoader before = thread.getContextClassLoader();
    thread.setContextClassLoader(loader());
    return () -> thread.setContextClassLoader(before);
  }

  @Override
  protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
    if (!name.startsWith(PACKAGE)) {
      return super.loadClass(name, resolve);
    }
    synchronized (getClassLoadingLock(name)) {
      Class<?> loaded = findLoadedClass(name);
      return loaded != null ? loaded : findClass(name);
    }
  }

  private static synchronized Sdks loader() throws IOException {
    if (loader == null) {
      URL module = Sdks.class.getProtectionDomain().getCodeSource().getLocation();
      List<URL> places = new ArrayList<>(List.of(module));
      try (Stream<Path> jars = Files.list(Path.of(module.toURI()).resolveSibling("cloud"))) {
        for (Path jar : jars.sorted().toList()) {
          places.add(jar.toUri().toURL());
        }
      } catch (IOException | URISyntaxException e) {
        throw new IOException("this installation lacks the clouds' SDKs: " + Faults.describe(e), e);
      }
      loader = new Sdks(places);
    }
    return loader;
  }
}
