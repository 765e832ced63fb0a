package whofs.it.support;

import java.time.Duration;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;
import org.awaitility.core.ThrowingRunnable;

/** Waiting on a condition. The limit is long because only a failing test reaches it. */
public final class Wait {
  /** How many times longer everything may take. A guest under emulation sets it. */
  private static final int SLOWDOWN =
      Integer.parseInt(System.getenv().getOrDefault("WHOFS_TEST_SLOWDOWN", "1"));

  public static final Duration LIMIT = scaled(Duration.ofSeconds(30));

  private Wait() {}

  static boolean isSlowed() {
    return SLOWDOWN > 1;
  }

  /** What a time that suits real hardware comes to on this machine. */
  public static Duration scaled(Duration time) {
    return time.multipliedBy(SLOWDOWN);
  }

  /** Repeats the assertions until they hold. */
  public static void until(ThrowingRunnable assertions) {
    atMost(LIMIT).untilAsserted(assertions);
  }

  public static ConditionFactory atMost(Duration limit) {
    // Awaitility's handler for uncaught exceptions is global, and tests run side by side.
    return Awaitility.await()
        .dontCatchUncaughtExceptions()
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .pollInterval(scaled(Duration.ofMillis(20)))
        .atMost(limit);
  }
}
