package whofs;

import static com.tngtech.archunit.base.DescribedPredicate.describe;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.Set;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("whofs");

  @Test
  void packagesAreFreeOfCycles() {
    slices().matching("whofs.(**)").should().beFreeOfCycles().check(PRODUCT);
  }

  @Test
  void jnrFuseStaysInsideFuse() {
    noClasses()
        .that()
        .resideOutsideOfPackage("whofs.fuse..")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("ru.serce..")
        .check(PRODUCT);
  }

  @Test
  void onlyTheCommandLineExits() {
    Set<String> exits =
        Set.of(
            "java.lang.System.exit(int)",
            "java.lang.Runtime.exit(int)",
            "java.lang.Runtime.halt(int)");
    noClasses()
        .that()
        .resideOutsideOfPackage("whofs.cli..")
        .should()
        .accessTargetWhere(
            describe(
                "it ends the process", access -> exits.contains(access.getTarget().getFullName())))
        .check(PRODUCT);
  }

  @Test
  void eventsDependOnNoOtherPackage() {
    noClasses()
        .that()
        .resideInAPackage("whofs.event..")
        .should()
        .dependOnClassesThat(
            describe(
                "are elsewhere in whofs",
                type -> type.getPackageName().matches("whofs(?!\\.event\\b).*")))
        .check(PRODUCT);
  }
}
