package whofs.it.runner;

import java.io.PrintStream;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.TestPlan;

/** Prints each result at once, so that a guest that hangs still shows how far it came. */
final class Progress implements TestExecutionListener {
  /** A failed check of a log quotes all of it, and the console is a slow serial line. */
  private static final int MESSAGE_LIMIT = 6000;

  private final PrintStream out;
  private final Map<TestIdentifier, Long> starts = new HashMap<>();
  private final List<String> failures = new ArrayList<>();
  private TestPlan plan;
  private int passed;
  private int skipped;

  Progress(PrintStream out) {
    this.out = out;
  }

  /** A run in which no test passed has shown nothing. */
  synchronized boolean succeeded() {
    return failures.isEmpty() && passed > 0;
  }

  @Override
  public synchronized void testPlanExecutionStarted(TestPlan started) {
    plan = started;
  }

  @Override
  public synchronized void executionStarted(TestIdentifier test) {
    starts.put(test, System.nanoTime());
  }

  @Override
  public synchronized void executionSkipped(TestIdentifier test, String reason) {
    skipped++;
    out.println("skipped       " + nameOf(test) + ": " + reason);
  }

  @Override
  public synchronized void executionFinished(TestIdentifier test, TestExecutionResult result) {
    long seconds = TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - starts.remove(test));
    switch (result.getStatus()) {
      case SUCCESSFUL -> {
        if (test.isTest()) {
          passed++;
          out.printf("ok     %4d s %s%n", seconds, nameOf(test));
        }
      }
      case ABORTED -> executionSkipped(test, result.getThrowable().orElseThrow().getMessage());
      case FAILED -> {
        failures.add(nameOf(test));
        out.printf("FAILED %4d s %s%n", seconds, nameOf(test));
        result.getThrowable().ifPresent(this::explain);
      }
    }
  }

  @Override
  public synchronized void testPlanExecutionFinished(TestPlan finished) {
    out.printf("%d passed, %d failed, %d skipped%n", passed, failures.size(), skipped);
    failures.forEach(name -> out.println("  " + name));
  }

  private void explain(Throwable failure) {
    String message = failure.toString();
    out.print(message.substring(0, Math.min(message.length(), MESSAGE_LIMIT)).indent(4));
    for (StackTraceElement frame : failure.getStackTrace()) {
      if (frame.getClassName().startsWith("whofs.") && !frame.getMethodName().equals("main")) {
        out.println("      at " + frame);
      }
    }
    List.of(failure.getSuppressed()).forEach(this::explain);
  }

  /** The name that selects the test, then the parameters of its class and its own. */
  private String nameOf(TestIdentifier test) {
    if (test.getSource().orElse(null) instanceof MethodSource method) {
      String name = method.getJavaClass().getSimpleName() + "#" + method.getMethodName();
      return name + parametersOf(test);
    }
    return test.getDisplayName();
  }

  private String parametersOf(TestIdentifier test) {
    boolean hasOwn = test.getUniqueIdObject().getLastSegment().getType().endsWith("invocation");
    return plan.getParent(test).map(this::parametersOf).orElse("")
        + (hasOwn ? " " + test.getDisplayName() : "");
  }
}
