package whofs;

import static com.tngtech.archunit.base.DescribedPredicate.describe;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackages;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.Arrays;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.source.notify.naming.Attributor;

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

  @ParameterizedTest(name = "{0} uses only: {1}")
  @CsvSource({
    "text, ''",
    "event, text",
    "error, text",
    "linux, error text",
    "terminal, error linux text",
    "process, error event linux text",
    "holders, error event linux process text",
    "mapping, event holders linux process",
    "filter, error event linux text",
    "log, error event linux process text",
    "report, error event filter linux log terminal text",
    "source.notify, error event holders linux mapping process text",
    "source.notify.tree, event text",
    "source.ebpf, error event linux process text source.notify",
    "action, error event linux log process terminal text",
    "mount, backing error fuse holders linux process text",
    "control, error holders linux mount process text"
  })
  void packageUsesOnly(String name, String allowed) {
    noClasses()
        .that()
        .resideInAnyPackage(packages(name))
        .should()
        .dependOnClassesThat(
            resideInAPackage("whofs..")
                .and(resideOutsideOfPackages(packages(name + " " + allowed))))
        .check(PRODUCT);
  }

  @ParameterizedTest(name = "{0} is used only by: {1}")
  @CsvSource({
    "whofs.manual, manual",
    "whofs.cli, cli manual",
    "picocli, cli manual",
    "whofs.server, server cli",
    "whofs.control, control server cli",
    "whofs.terminal, terminal action report server cli",
    "whofs.source.notify.naming, source",
    "ch.qos.logback, log",
    "jnr.posix, linux"
  })
  void packageIsUsedOnlyBy(String name, String users) {
    noClasses()
        .that()
        .resideOutsideOfPackages(packages(users))
        .should()
        .dependOnClassesThat()
        .resideInAPackage(name + "..")
        .check(PRODUCT);
  }

  @Test
  void onlyTheWatcherChoosesHowProcessesAreNamed() {
    noClasses()
        .that()
        .resideOutsideOfPackages("whofs.source.notify.naming", "whofs.source.ebpf")
        .and()
        .doNotHaveSimpleName("NotifySource")
        .should()
        .dependOnClassesThat()
        .implement(Attributor.class)
        .check(PRODUCT);
  }

  private static String[] packages(String names) {
    return Arrays.stream(names.strip().split(" "))
        .map(name -> "whofs." + name + "..")
        .toArray(String[]::new);
  }
}
