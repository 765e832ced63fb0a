package whofs.source;

import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import whofs.linux.Threads;

/** Lets another thread wait until a source's own thread has done an {@link EventSource#flush}. */
public final class FlushRequests {
  private static final Duration TIMEOUT = Duration.ofMillis(500);

  private volatile CountDownLatch asked = new CountDownLatch(0);

  /** Gives up after a moment, so that a source that lags does not freeze the screen. */
  public void ask() {
    CountDownLatch done = new CountDownLatch(1);
    asked = done;
    Threads.await(done, TIMEOUT);
  }

  /** Runs the flush if it has been asked for, or is due anyway. */
  public void serve(boolean isDue, Runnable flush) {
    CountDownLatch waiting = asked;
    if (isDue || waiting.getCount() > 0) {
      flush.run();
      waiting.countDown();
    }
  }
}
