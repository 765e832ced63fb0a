package whofs.server;

import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Tells a running mount or watch that it is time to end: a signal, a time limit or a condition. */
final class StopSignal {
  private static final Duration TICK = Duration.ofMillis(250);

  private final Semaphore requests = new Semaphore(0);

  void raise() {
    requests.release();
  }

  boolean isRaised() {
    return requests.availablePermits() > 0;
  }

  /** The condition is tested four times a second. */
  void await(@Nullable Duration limit, BooleanSupplier condition) throws InterruptedException {
    long start = System.nanoTime();
    while (true) {
      long left = limit == null ? Long.MAX_VALUE : limit.toNanos() - (System.nanoTime() - start);
      if (left <= 0
          || requests.tryAcquire(Math.min(left, TICK.toNanos()), TimeUnit.NANOSECONDS)
          || condition.getAsBoolean()) {
        return;
      }
    }
  }
}
