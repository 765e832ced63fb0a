package whofs.fuse;

import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackages;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.fuse.wire.Message;
import whofs.fuse.wire.Reply;

class FuseLayersTest {
  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("whofs");

  /** The package whofs.fuse itself wires the layers together, and may use them all. */
  @ParameterizedTest(name = "{0} uses only: {1}")
  @CsvSource({
    "wire, ''",
    "workers, wire",
    "cache, workers wire",
    "nodes, cache wire",
    "locks, nodes wire",
    "sharing, nodes cache wire",
    "request, nodes cache workers wire",
    "refusals, request nodes wire",
    "ops, request sharing locks nodes cache workers wire",
    "bridge, ops refusals request nodes workers wire"
  })
  void eachLayerUsesOnlyThoseBelow(String layer, String below) {
    String[] allowed =
        Stream.of((layer + " " + below).strip().split(" "))
            .map(name -> "whofs.fuse." + name)
            .toArray(String[]::new);
    noClasses()
        .that()
        .resideInAPackage("whofs.fuse." + layer)
        .should()
        .dependOnClassesThat(resideInAPackage("whofs.fuse..").and(resideOutsideOfPackages(allowed)))
        .check(PRODUCT);
  }

  @Test
  void onlyTheBridgeKnowsJnrFuse() {
    noClasses()
        .that()
        .resideOutsideOfPackage("whofs.fuse.bridge")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("ru.serce..")
        .check(PRODUCT);
  }

  @Test
  void operationsSeeNoMessage() {
    noClasses()
        .that()
        .resideInAnyPackage(
            "whofs.fuse.ops",
            "whofs.fuse.refusals",
            "whofs.fuse.cache",
            "whofs.fuse.locks",
            "whofs.fuse.sharing",
            "whofs.fuse.nodes")
        .should()
        .dependOnClassesThat()
        .belongToAnyOf(Message.class, Reply.class)
        .check(PRODUCT);
  }
}
