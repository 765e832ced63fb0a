package whofs.fuse.workers;

import java.time.Duration;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import whofs.error.Debug;
import whofs.error.UserError;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Header;
import whofs.fuse.wire.Message;
import whofs.fuse.wire.Opcode;
import whofs.linux.Errno;
import whofs.linux.Threads;

/**
 * The threads that serve a mount, in place of libfuse's loop. There is one for each request that is
 * slow, however many those are, and always one more on standby. Spare ones end.
 */
public final class Workers {
  private static final int MAX_IDLE = 16;
  private static final int MIN_IDLE = 3;

  /**
   * With this many workers busy, a request that is merely expected to be slow no longer passes the
   * token on.
   */
  private static final int MAX_EAGER = 8;

  private static final long SLOW = TimeUnit.MICROSECONDS.toNanos(200);

  /**
   * So many slow requests of a kind in a row, and the next is expected to be slow too. A single one
   * may be the scheduler's doing.
   */
  private static final int SLOW_HABIT = 2;

  private static final long LONGEST_PATIENCE = TimeUnit.MILLISECONDS.toNanos(4);
  private static final long NOTEWORTHY = TimeUnit.SECONDS.toNanos(1);

  /**
   * Each blocked write holds its data, up to a megabyte. With this much held, as on a frozen
   * filesystem, further requests wait in the kernel, where they cost the server nothing.
   */
  private static final long MAX_BYTES_HELD = 96L << 20;

  private final Device device;
  private final BiConsumer<Message, Job> handler;
  private final LongConsumer interrupts;
  private final Consumer<String> warnings;
  private final SignalledCallers signalled;
  private final ReaderToken token = new ReaderToken(this::patienceNanos);
  private final Spin spin = new Spin();
  private final Backlog backlog;
  private final AtomicInteger alive = new AtomicInteger();
  private final AtomicInteger idle = new AtomicInteger();

  /** Whether a worker is being started. It counts as idle only once its thread runs. */
  private final AtomicBoolean isStarting = new AtomicBoolean();

  private final CountDownLatch ended = new CountDownLatch(1);
  private volatile boolean disconnected;

  /** Once the system has refused a thread, idle workers leave room for whatever else needs one. */
  private volatile boolean isShortOfThreads;

  /**
   * Buffers for requests. They are reused last in, first out, so that only as many megabytes are
   * touched as are needed at once.
   */
  private final Deque<Message> spareMessages = new ConcurrentLinkedDeque<>();

  private final PutOffRequests putOff;

  /** By opcode, how many requests in a row were slow. It is a guess, so races do not matter. */
  private final long[] slowInARow = new long[Opcode.values().length];

  /**
   * The handler answers each request, and throws nothing. On a FUSE interrupt, the request's job is
   * signalled if it is still running, and {@code interrupts} then gets the request's id.
   */
  public Workers(
      Device device,
      BiConsumer<Message, Job> handler,
      LongConsumer interrupts,
      Consumer<String> warnings) {
    this.interrupts = interrupts;
    this.device = device;
    this.handler = handler;
    this.warnings = warnings;
    this.backlog = new Backlog(device, token);
    this.putOff = new PutOffRequests(device);
    this.signalled = new SignalledCallers(device);
  }

  /** Starts the first worker, or fails. */
  public void start() {
    signalled.start();
    if (!tryStartStandby()) {
      throw UserError.failed(Threads.NO_MORE_THREADS);
    }
  }

  /** Returns true once the kernel has ended the connection and no request is being served. */
  public boolean serveFor(Duration time) {
    ensureStandby();
    if (Debug.ENABLED) {
      backlog.jobs().stream()
          .filter(job -> job.ageNanos() / time.toNanos() == NOTEWORTHY / time.toNanos())
          .forEach(job -> Debug.note("still serving " + job));
    }
    return Threads.await(ended, time);
  }

  /** If the system allows no more threads, those that exist go on, and it is tried again. */
  private void ensureStandby() {
    if (!tryStartStandby() && !isShortOfThreads) {
      isShortOfThreads = true;
      warnings.accept("a slow call can now delay others, since whofs " + Threads.NO_MORE_THREADS);
    }
  }

  /** Returns false if a worker is needed on standby, and none can be started. */
  private boolean tryStartStandby() {
    if (disconnected || idle.get() > 0 || !isStarting.compareAndSet(false, true)) {
      return true;
    }
    alive.incrementAndGet();
    if (Threads.tryStartTask("whofs-fuse", this::work)) {
      return true;
    }
    isStarting.set(false);
    leave();
    return false;
  }

  /**
   * How long the worker on standby waits before it takes the token. The more workers are blocked,
   * the likelier the next request is to block too, so the shorter the wait.
   */
  private long patienceNanos() {
    return Math.max(SLOW, LONGEST_PATIENCE / (1 + busy() / (MAX_EAGER / 2)));
  }

  private int busy() {
    return Math.max(0, alive.get() - idle.get());
  }

  /** A worker that dies leaves no caller waiting, and {@link #serveFor} starts another. */
  private void work() {
    idle.incrementAndGet();
    isStarting.set(false);
    boolean isIdle = true;
    Worker worker = null;
    try {
      worker = new Worker(token, backlog);
      backlog.join(worker);
      while (isIdle) {
        token.await();
        worker.isListening = true;
        isIdle = false;
        idle.decrementAndGet();
        ensureStandby();
        isIdle = takeTurn(worker) && idle.get() < (isShortOfThreads ? MIN_IDLE : MAX_IDLE);
        idle.addAndGet(isIdle ? 1 : 0);
      }
    } finally {
      idle.addAndGet(isIdle ? -1 : 0);
      if (worker != null) {
        retire(worker);
      }
      leave();
    }
  }

  private void retire(Worker worker) {
    if (worker.isListening) {
      token.offer(token.beginWork(false));
    }
    Job unfinished = worker.job();
    if (unfinished != null) {
      unfinished.finish();
    }
    backlog.leave(worker);
  }

  /** Returns false if the connection has ended. */
  private boolean takeTurn(Worker worker) {
    Message spare = spareMessages.pollFirst();
    Message message = spare != null ? spare : new Message();
    try {
      return serveWhileHolder(worker, message);
    } catch (RuntimeException | Error e) {
      // The kernel ignores this if the request has had its reply.
      device.answer(message.unique(), Errno.EIO);
      throw e;
    } finally {
      if (idle.get() < MAX_IDLE) {
        spareMessages.addFirst(message);
      } else {
        message.close();
      }
    }
  }

  private void leave() {
    if (alive.decrementAndGet() == 0 && disconnected) {
      ended.countDown();
    }
  }

  /** Returns false if the connection has ended. */
  private boolean serveWhileHolder(Worker worker, Message message) {
    while (receive(message)) {
      Header header = message.header();
      if (header.opcode() == Opcode.INTERRUPT) {
        long unique = message.interrupted();
        for (Job job : backlog.jobs()) {
          if (job.header().unique() == unique) {
            job.signal();
            signalled.watch(job);
          }
        }
        interrupts.accept(unique);
        putOff.offerInterrupt(message);
      } else if (!tryPutOff(message, header) && !serve(worker, message, header)) {
        return true;
      }
    }
    // Every worker sees the disconnect here. The last one to leave makes serveFor return.
    disconnected = true;
    return false;
  }

  private boolean receive(Message into) {
    awaitRoom();
    long start = System.nanoTime();
    while (true) {
      if (putOff.takeInterruptInto(into)) {
        return true;
      }
      if (!putOff.isEmpty() && !isLastFreeWorker()) {
        putOff.takeInto(into);
        return true;
      }
      putOff.releaseKilledCallers();
      Device.ReadResult result = device.receive(into);
      if (result != Device.ReadResult.NOTHING_YET) {
        spin.requestCame(start);
        return result == Device.ReadResult.REQUEST;
      }
      backlog.foundQueueEmpty();
      if (!putOff.isEmpty()) {
        Threads.pause(Duration.ofNanos(SLOW));
      } else if (!spin.once(start)) {
        backlog.sleepUntilRequest();
      }
    }
  }

  private boolean tryPutOff(Message message, Header header) {
    return isLastFreeWorker() && !message.isAwaitedByOthers() && putOff.offer(message, header);
  }

  /**
   * A request can wait for others, as a write does for the reads whose pages it drops. If the last
   * free worker took such a request and no further one could be started, nobody would serve those.
   */
  private boolean isLastFreeWorker() {
    return isShortOfThreads && idle.get() == 0 && alive.get() > 1;
  }

  private void awaitRoom() {
    while (busy() > MAX_BYTES_HELD / Message.CAPACITY
        && backlog.independentBytes() > MAX_BYTES_HELD) {
      // The requests that would tell of a killed caller are not read either.
      backlog.jobs().forEach(signalled::watch);
      Threads.pause(Duration.ofNanos(LONGEST_PATIENCE));
    }
  }

  /** Returns whether the worker still holds the token. */
  @SuppressWarnings("EnumOrdinal") // An array by opcode costs no boxing on the busiest path.
  private boolean serve(Worker worker, Message message, Header header) {
    int kind = header.opcode().ordinal();
    // A closing caller does not wait for its release, so nothing may pass until that is logged.
    boolean ordered = header.opcode() == Opcode.RELEASE;
    // The job must be there to find before the next worker can read an interrupt for it.
    Job job = worker.begin(header, message.length());
    long ticket = token.beginWork(ordered);
    worker.isListening = false;
    if (!ordered && slowInARow[kind] >= SLOW_HABIT && busy() < MAX_EAGER) {
      job.offerToken();
    }
    signalled.awaitOrphansBefore(job);
    handler.accept(message, job);
    job.finish();
    slowInARow[kind] = job.ageNanos() > SLOW ? slowInARow[kind] + 1 : 0;
    worker.isListening = token.reclaim(ticket);
    return worker.isListening;
  }
}
