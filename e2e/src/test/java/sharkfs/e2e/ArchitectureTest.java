package sharkfs.e2e;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Maven would let a module use whatever its dependencies use. This is the narrower rule. */
class ArchitectureTest {
  private static final Map<String, Set<String>> MAY_USE =
      Map.of(
          "mount",
          Set.of("vfs", "sys"),
          "vfs",
          Set.of("swarm", "backends", "cache", "chunker"),
          "swarm",
          Set.of("coral", "cache", "chunker", "net"),
          "coral",
          Set.of("net"),
          "backends",
          Set.of("net", "sys"),
          "net",
          Set.of(),
          "cache",
          Set.of("chunker"),
          "chunker",
          Set.of(),
          "sys",
          Set.of());

  @Test
  void modulesUseOnlyThoseBelowThem() {
    JavaClasses classes = new ClassFileImporter().importPackages("sharkfs");
    MAY_USE.forEach(
        (module, allowed) ->
            noClasses()
                .that()
                .resideInAPackage("sharkfs." + module + "..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage(
                    Stream.concat(MAY_USE.keySet().stream(), Stream.of("cli"))
                        .filter(other -> !other.equals(module) && !allowed.contains(other))
                        .map(other -> "sharkfs." + other + "..")
                        .toArray(String[]::new))
                .check(classes));
  }
}
