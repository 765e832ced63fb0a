package whofs;

import static com.tngtech.archunit.base.DescribedPredicate.describe;
import static com.tngtech.archunit.core.domain.JavaCall.Predicates.target;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.assignableTo;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackages;
import static com.tngtech.archunit.core.domain.properties.HasOwner.Predicates.With.owner;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.Arrays;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.event.Event;
import whofs.event.Origin;
import whofs.linux.Threads;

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
    "source, error event holders linux mapping process text",
    "source.notify, error event holders linux mapping process text source.*",
    "source.notify.tree, event text",
    "source.ebpf, error event linux process text source.*",
    "mapping, event holders linux process source.*",
    "filter, error event linux text",
    "log, error event linux process text",
    "totals, event text",
    "content, error event linux log relay source.* text",
    "relay, error event holders linux process source.* text",
    "report, content error event filter linux log terminal text totals",
    "top, error event filter holders linux log process report source.* terminal text totals",
    "run, action error event linux log process source.* terminal text",
    "action, error event linux log process terminal text",
    "fuse, backing error event linux mapping process text source.* source.notify",
    "mount, backing error event fuse holders linux process text source.* source.notify",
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
    "whofs.terminal, terminal action report server top run cli",
    "whofs.source.ebpf, source.ebpf server",
    "whofs.source.notify, source.notify fuse.sharing mount server",
    "ch.qos.logback, log",
    "org.jline, terminal",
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
  void everyThreadHasAnOwner() {
    noClasses()
        .that()
        .doNotBelongToAnyOf(Threads.class)
        .should()
        .callConstructorWhere(target(owner(assignableTo(Thread.class))))
        .check(PRODUCT);
  }

  @Test
  void constructorsStartNothing() {
    noClasses()
        .should()
        .callMethodWhere(
            describe(
                "a constructor starts a thread, a process or a part",
                call ->
                    call.getOrigin().isConstructor()
                        && call.getName().matches("(try)?[sS]tart(Restarting|Task|Detached)?")
                        && call.getTargetOwner().getPackageName().startsWith("whofs.")))
        .check(PRODUCT);
  }

  @Test
  void sourcesMarkGapsOnlyThroughTheSink() {
    noClasses()
        .that()
        .resideInAnyPackage(packages("source.notify source.ebpf fuse mapping mount"))
        .should()
        .callMethod(Event.class, "lost", long.class, Origin.class)
        .check(PRODUCT);
  }

  @Test
  void onlyTheProcessorReadsNotifications() {
    noClasses()
        .that()
        .doNotHaveSimpleName("NotificationProcessor")
        .should()
        .callMethodWhere(
            describe(
                "it reads the kernel's queues",
                call ->
                    call.getTargetOwner().getSimpleName().equals("Notifiers")
                        && call.getName().equals("read")))
        .check(PRODUCT);
  }

  /** A type that a public signature names counts as used by whoever uses that signature. */
  @Test
  void whatNoOtherPackageUsesIsNotPublic() {
    assertThat(
            PRODUCT.stream()
                .filter(
                    type ->
                        type.isTopLevelClass()
                            && type.getModifiers().contains(JavaModifier.PUBLIC)))
        .filteredOn(type -> !type.getPackageName().matches("whofs\\.(cli|manual)"))
        .filteredOn(type -> !isNeededOutside(type))
        .extracting(JavaClass::getName)
        .isEmpty();
  }

  private static boolean isNeededOutside(JavaClass type) {
    // The compiler copies a constant into its users, so those cannot be seen.
    return type.getFields().stream()
            .anyMatch(field -> field.getModifiers().contains(JavaModifier.PUBLIC))
        || PRODUCT.stream()
            .filter(part -> part.equals(type) || part.getName().startsWith(type.getName() + "$"))
            .flatMap(part -> part.getDirectDependenciesToSelf().stream())
            .anyMatch(use -> !use.getOriginClass().getPackageName().equals(type.getPackageName()))
        || PRODUCT.stream()
            .filter(user -> !user.equals(type) && user.getModifiers().contains(JavaModifier.PUBLIC))
            .flatMap(user -> user.getCodeUnits().stream())
            .filter(member -> member.getModifiers().contains(JavaModifier.PUBLIC))
            .anyMatch(member -> member.getAllInvolvedRawTypes().contains(type));
  }

  /** A name stands for a package and all below it, and with {@code .*} for that package alone. */
  private static String[] packages(String names) {
    return Arrays.stream(names.strip().split(" "))
        .map(name -> "whofs." + (name.endsWith(".*") ? name.replace(".*", "") : name + ".."))
        .toArray(String[]::new);
  }
}
