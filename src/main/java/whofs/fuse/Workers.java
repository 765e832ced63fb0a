package whofs.fuse;

import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import whofs.backing.Impersonator;
import whofs.linux.Threads;

/**
 * The threads that serve a mount. They replace libfuse's own loop, whose native threads come and go
 * without limit and must each be attached to the JVM.
 */
final class Workers {
  private static final int MAX_WORKERS = 32;

  /** Beyond this many at work, another joins only when the last one is really stuck. */
  private static final int MAX_EAGER_WORKERS = 8;

  private static final long SLOW = TimeUnit.MICROSECONDS.toNanos(200);

  /** One slow request is as often the scheduler's doing. */
  private static final int SLOW_HABIT = 2;

  private final Device device;
  private final Dispatcher dispatcher;
  private final Reporter reporter;
  private final Turn turn = new Turn();
  private final AtomicInteger started = new AtomicInteger();
  private final AtomicInteger waiting = new AtomicInteger();
  private final CountDownLatch ended = new CountDownLatch(1);

  /** Used last in, first out, so that only as many megabytes are touched as are needed at once. */
  private final Deque<Message> spareMessages = new ConcurrentLinkedDeque<>();

  /** By opcode, how many requests in a row were slow. It is a guess, so races do not matter. */
  private final long[] slowInARow = new long[Opcodes.LIMIT];

  Workers(Device device, Dispatcher dispatcher, Reporter reporter) {
    this.device = device;
    this.dispatcher = dispatcher;
    this.reporter = reporter;
  }

  /** Returns when the kernel has ended the connection and no request is being served. */
  void serve() throws InterruptedException {
    startWorker();
    ended.await();
  }

  private void startWorker() {
    waiting.incrementAndGet();
    Threads.start("whofs-fuse-" + started.incrementAndGet(), () -> new Worker().run());
  }

  private final class Worker {
    private static final long NO_TICKET = 0;

    private final Impersonator impersonator = new Impersonator();
    private final Runnable letOthersRun = this::beginWork;
    private long ticket;

    void run() {
      while (true) {
        turn.await();
        if (waiting.decrementAndGet() == 0 && started.get() < MAX_WORKERS) {
          startWorker();
        }
        Message spare = spareMessages.pollFirst();
        Message message = spare != null ? spare : new Message();
        boolean connected = serveWhileMyTurn(message);
        spareMessages.addFirst(message);
        if (waiting.incrementAndGet() == started.get() && !connected) {
          ended.countDown();
        }
        if (!connected) {
          // Each worker that is still busy comes by here too, and the last one ends the wait.
          turn.offer();
          return;
        }
      }
    }

    private boolean serveWhileMyTurn(Message message) {
      while (device.receive(message)) {
        Request request = new Request(message, impersonator, reporter, letOthersRun);
        int kind = request.opcode % Opcodes.LIMIT;
        ticket = NO_TICKET;
        // A closing caller does not wait for its release, so nothing may pass until that is logged.
        boolean ordered = request.opcode == Opcodes.RELEASE;
        boolean offered =
            !ordered
                && slowInARow[kind] >= SLOW_HABIT
                && started.get() - waiting.get() < MAX_EAGER_WORKERS;
        if (offered) {
          turn.offer();
        } else if (!ordered) {
          beginWork();
        }
        long start = System.nanoTime();
        dispatcher.dispatch(request);
        slowInARow[kind] = System.nanoTime() - start > SLOW ? slowInARow[kind] + 1 : 0;
        if (offered || (ticket != NO_TICKET && !turn.reclaim(ticket))) {
          return true;
        }
      }
      return false;
    }

    private void beginWork() {
      ticket = turn.beginWork();
    }
  }
}
