package whofs.it.support;

import java.time.Duration;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;
import org.awaitility.core.ThrowingRunnable;

/** Waiting on a condition. The limit is long because only a failing test reaches it. */
public final class Wait {
  public static final Duration LIMIT = Duration.ofSeconds(30);

  private Wait() {}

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
        .pollInterval(Duration.ofMillis(20))
        .atMost(limit);
  }
}
