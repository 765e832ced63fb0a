package whofs.it.runner;

import static org.junit.platform.engine.discovery.DiscoverySelectors.selectPackage;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.platform.engine.FilterResult;
import org.junit.platform.engine.TestDescriptor;
import org.junit.platform.engine.TestTag;
import org.junit.platform.engine.discovery.ClassNameFilter;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.Launcher;
import org.junit.platform.launcher.PostDiscoveryFilter;
import org.junit.platform.launcher.TestPlan;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import whofs.it.support.Tags;

/**
 * Runs tests in one JVM, without Maven, which takes seconds to start and in a guest minutes. The
 * arguments are names of classes and methods, or {@code --short} for a guest's short boot, or
 * nothing for a guest's full run. {@code --host} before the names leaves out what only a guest may
 * run.
 */
public final class Runner {
  private Runner() {}

  public static void main(String[] arguments) {
    boolean isShort = List.of(arguments).equals(List.of("--short"));
    boolean isOnHost = List.of(arguments).contains("--host");
    List<String> names = Stream.of(arguments).filter(word -> !word.startsWith("--")).toList();
    Set<String> unknown = new LinkedHashSet<>(names);
    Predicate<TestDescriptor> wanted;
    if (isShort) {
      wanted = test -> tagsOf(test).contains(Tags.OLD_KERNEL);
    } else if (names.isEmpty()) {
      wanted = Runner::isInFullRun;
    } else {
      // The finished plan would not do for this: it lacks the methods of a parameterized class.
      wanted =
          test -> {
            unknown.removeIf(name -> isCalled(test, name));
            return names.stream().anyMatch(name -> isCalled(test, name))
                && !(isOnHost && tagsOf(test).contains(Tags.GUEST_ONLY));
          };
    }

    Launcher launcher = LauncherFactory.create();
    TestPlan plan = launcher.discover(request(names, wanted).build());
    if (!unknown.isEmpty()) {
      System.err.println("no test is called " + String.join(" or ", unknown));
      System.exit(2);
    }
    Progress progress = new Progress(System.out);
    launcher.execute(plan, progress);
    System.exit(progress.succeeded() ? 0 : 1);
  }

  private static LauncherDiscoveryRequestBuilder request(
      List<String> names, Predicate<TestDescriptor> wanted) {
    // Only the classes whose names match are loaded.
    String[] classes =
        names.isEmpty()
            ? new String[] {".*IT"}
            : names.stream()
                .map(name -> "(.*\\.)?" + Pattern.quote(name.split("#")[0]))
                .toArray(String[]::new);
    PostDiscoveryFilter filter = test -> FilterResult.includedIf(wanted.test(test));
    // As on the host, two classes run at a time, and the tests of one class take turns.
    String parallel = "junit.jupiter.execution.parallel.";
    return LauncherDiscoveryRequestBuilder.request()
        .selectors(selectPackage("whofs"))
        .filters(ClassNameFilter.includeClassNamePatterns(classes), filter)
        .configurationParameter(parallel + "enabled", "true")
        .configurationParameter(parallel + "mode.classes.default", "concurrent")
        .configurationParameter(parallel + "config.strategy", "fixed")
        .configurationParameter(parallel + "config.fixed.parallelism", "2")
        .configurationParameter(parallel + "config.fixed.max-pool-size", "2");
  }

  private static boolean isInFullRun(TestDescriptor test) {
    Set<String> tags = tagsOf(test);
    if (tags.contains(Tags.HOST_ONLY)) {
      return false;
    }
    return tags.contains(Tags.OLD_KERNEL)
        || tags.contains(Tags.OLD_KERNEL_FULL)
        || tags.contains(Tags.GUEST_ONLY)
        || (test.getSource().orElse(null) instanceof MethodSource method
            && method.getClassName().startsWith("whofs.it.fuse."));
  }

  private static Set<String> tagsOf(TestDescriptor test) {
    return test.getTags().stream().map(TestTag::getName).collect(Collectors.toSet());
  }

  private static boolean isCalled(TestDescriptor test, String name) {
    if (test.getSource().orElse(null) instanceof MethodSource method) {
      String member = name.contains("#") ? "#" + method.getMethodName() : "";
      return ("." + method.getClassName() + member).endsWith("." + name);
    }
    return false;
  }
}
