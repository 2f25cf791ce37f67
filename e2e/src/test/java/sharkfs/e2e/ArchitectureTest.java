package sharkfs.e2e;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static java.util.stream.Collectors.counting;
import static java.util.stream.Collectors.groupingBy;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * The direction of dependencies, between modules and between packages. A use of a constant that the
 * compiler has inlined cannot be seen here.
 */
class ArchitectureTest {
  private static final int MAX_CLASSES_PER_PACKAGE = 30;

  /**
   * A module, by its root package.
   *
   * @param mayUse the other modules that it may use, besides {@code common}. Maven would allow
   *     whatever its dependencies use as well.
   * @param layers the packages below its root, from the top down
   */
  private record ModuleRule(String name, String mayUse, String layers) {
    Stream<String> packages() {
      String root = "sharkfs." + name;
      return Stream.concat(Stream.of(root), words(layers).map(layer -> root + "." + layer));
    }

    boolean mayUse(ModuleRule other) {
      return equals(other)
          || other.name.equals("common")
          || words(mayUse).anyMatch(other.name::equals);
    }

    private static Stream<String> words(String list) {
      return Arrays.stream(list.split(" ")).filter(word -> !word.isEmpty());
    }
  }

  /** From the top down. */
  private static final List<ModuleRule> MODULES =
      List.of(
          new ModuleRule(
              "cli",
              "daemon mount vfs swarm coral backends cache chunker net sys",
              "doctor volume snapshot cache backend lend mount option output"),
          new ModuleRule(
              "daemon",
              "mount vfs swarm coral backends cache chunker net sys",
              "volume monitor control home"),
          new ModuleRule("mount", "vfs sys", "kernel jnr support"),
          new ModuleRule(
              "vfs",
              "swarm backends cache chunker sys",
              "admin ops delegation cluster callback write read kernel inode api gc recovery config"
                  + " journal snapshot spool manifest catalog pack codec"),
          new ModuleRule("swarm", "coral cache chunker net sys", "wire schedule coding model"),
          new ModuleRule("coral", "net", ""),
          new ModuleRule(
              "backends",
              "net sys",
              "friend head repair transfer request record cloud driver erasure zk"),
          new ModuleRule("cache", "chunker sys", ""),
          new ModuleRule("chunker", "sys", ""),
          new ModuleRule("net", "", ""),
          new ModuleRule("sys", "", ""),
          new ModuleRule("common", "", ""));

  /** From the top down. */
  private static final List<String> PACKAGES =
      MODULES.stream().flatMap(ModuleRule::packages).toList();

  private static final String TESTS =
      ArchitectureTest.class.getProtectionDomain().getCodeSource().getLocation().getPath();

  /** The product, without tests and benchmarks. */
  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
          .withImportOption(location -> !location.contains(TESTS))
          .withImportOption(location -> !location.contains("/sharkfs/bench/"))
          .importPackages("sharkfs");

  @Test
  void everyPackageHasItsPlaceInTheOrder() {
    assertThat(CLASSES.stream().map(JavaClass::getPackageName).distinct())
        .containsExactlyInAnyOrderElementsOf(PACKAGES);
  }

  @Test
  void modulesUseOnlyThoseThatTheyAreAllowed() {
    for (ModuleRule module : MODULES) {
      forbid(
          module.packages(),
          MODULES.stream().filter(other -> !module.mayUse(other)).flatMap(ModuleRule::packages));
    }
  }

  /** So there is no cycle, between a package and its parent either. */
  @Test
  void packagesUseOnlyThoseBelowThem() {
    for (int i = 0; i < PACKAGES.size(); i++) {
      forbid(Stream.of(PACKAGES.get(i)), PACKAGES.stream().limit(i));
    }
  }

  @Test
  void noPackageHasTooManyClasses() {
    Map<String, Long> sizes =
        CLASSES.stream()
            .filter(type -> type.isTopLevelClass() && !type.getSimpleName().equals("package-info"))
            .collect(groupingBy(JavaClass::getPackageName, counting()));
    assertThat(sizes)
        .allSatisfy(
            (name, size) ->
                assertThat(size)
                    .as("classes in %s", name)
                    .isLessThanOrEqualTo(MAX_CLASSES_PER_PACKAGE));
  }

  private static void forbid(Stream<String> users, Stream<String> used) {
    noClasses()
        .that()
        .resideInAnyPackage(users.toArray(String[]::new))
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(used.toArray(String[]::new))
        .check(CLASSES);
  }
}
