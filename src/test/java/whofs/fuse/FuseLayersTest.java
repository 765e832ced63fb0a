package whofs.fuse;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;
import whofs.fuse.wire.Message;
import whofs.fuse.wire.Reply;

class FuseLayersTest {
  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("whofs");

  @Test
  void eachLayerIsUsedOnlyFromAbove() {
    layeredArchitecture()
        .consideringAllDependencies()
        .layer("wiring")
        .definedBy("whofs.fuse")
        .layer("bridge")
        .definedBy("whofs.fuse.bridge")
        .layer("ops")
        .definedBy("whofs.fuse.ops")
        .layer("locks")
        .definedBy("whofs.fuse.locks")
        .layer("sharing")
        .definedBy("whofs.fuse.sharing")
        .layer("nodes")
        .definedBy("whofs.fuse.nodes")
        .layer("workers")
        .definedBy("whofs.fuse.workers")
        .layer("wire")
        .definedBy("whofs.fuse.wire")
        .layer("server")
        .definedBy("whofs.server", "whofs.cli", "whofs.mount")
        .whereLayer("bridge")
        .mayOnlyBeAccessedByLayers("wiring")
        .whereLayer("ops")
        .mayOnlyBeAccessedByLayers("wiring", "bridge", "server")
        .whereLayer("locks")
        .mayOnlyBeAccessedByLayers("wiring", "ops")
        .whereLayer("sharing")
        .mayOnlyBeAccessedByLayers("wiring", "ops", "server")
        .whereLayer("nodes")
        .mayOnlyBeAccessedByLayers("wiring", "bridge", "ops", "locks", "sharing")
        .whereLayer("workers")
        .mayOnlyBeAccessedByLayers("wiring", "bridge", "ops")
        .whereLayer("wire")
        .mayOnlyBeAccessedByLayers(
            "wiring", "bridge", "ops", "locks", "sharing", "nodes", "workers")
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
            "whofs.fuse.ops", "whofs.fuse.locks", "whofs.fuse.sharing", "whofs.fuse.nodes")
        .should()
        .dependOnClassesThat()
        .belongToAnyOf(Message.class, Reply.class)
        .check(PRODUCT);
  }
}
