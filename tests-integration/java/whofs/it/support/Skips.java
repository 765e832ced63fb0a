package whofs.it.support;

import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.LifecycleMethodExecutionExceptionHandler;
import org.junit.jupiter.api.extension.TestExecutionExceptionHandler;
import org.opentest4j.TestAbortedException;

/**
 * Keeps a test from being skipped unnoticed. In CI any skip fails, unless it was made through this
 * class. JUnit loads it for every test, by its name in META-INF/services.
 */
public final class Skips
    implements TestExecutionExceptionHandler, LifecycleMethodExecutionExceptionHandler {
  private static final class Expected extends TestAbortedException {
    private static final long serialVersionUID = 1L;

    Expected(String reason) {
      super(reason);
    }
  }

  /** Skips the test on a kernel that is too old to have what it checks. */
  public static void beforeLinux(int major, int minor, String feature) {
    if (Kernel.isBefore(major, minor)) {
      throw new Expected("%s needs Linux %d.%d".formatted(feature, major, minor));
    }
  }

  /** Skips the test on a machine that lacks something which the test may not set up. */
  public static void without(boolean isThere, String what) {
    if (!isThere) {
      throw new Expected("this machine lacks " + what);
    }
  }

  /**
   * Skips a test whose scene something else on the machine has spoilt, which no test can prevent.
   */
  public static void onRace(boolean lost, String reason) {
    if (lost) {
      throw new Expected(reason);
    }
  }

  @Override
  public void handleTestExecutionException(ExtensionContext context, Throwable thrown)
      throws Throwable {
    throw judged(thrown, System.getenv("CI"));
  }

  @Override
  public void handleBeforeAllMethodExecutionException(ExtensionContext context, Throwable thrown)
      throws Throwable {
    handleTestExecutionException(context, thrown);
  }

  @Override
  public void handleBeforeEachMethodExecutionException(ExtensionContext context, Throwable thrown)
      throws Throwable {
    handleTestExecutionException(context, thrown);
  }

  private static Throwable judged(Throwable thrown, String ci) {
    boolean isUnexpectedSkip =
        thrown instanceof TestAbortedException && !(thrown instanceof Expected);
    return isUnexpectedSkip && ci != null && !ci.isEmpty()
        ? new AssertionError("CI does not expect this skip: " + thrown.getMessage(), thrown)
        : thrown;
  }
}
