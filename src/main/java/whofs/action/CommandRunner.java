package whofs.action;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TimeZone;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Posix;
import whofs.linux.Tasks;
import whofs.linux.Threads;
import whofs.log.JsonFormat;
import whofs.text.Amounts;

/**
 * Runs the user's command for each action. Names reach it only as data: in its environment and on
 * stdin.
 */
public final class CommandRunner implements Consumer<Event> {
  private static final int MAX_RUNNING = 4;
  private static final int MAX_WAITING = 256;
  private static final Duration POLL = Duration.ofMillis(20);
  private static final String NOT_RUN = "whofs: --exec was not run for ";

  private final String command;
  private final Duration timeLimit;
  private final Consumer<String> warnings;
  private final JsonFormat json;
  private final int ownPid = Posix.pid();
  private final BlockingQueue<Event> waiting = new ArrayBlockingQueue<>(MAX_WAITING);
  private final AtomicInteger unfinished = new AtomicInteger();
  private final AtomicLong skipped = new AtomicLong();

  /** The start time of each running command, by pid. Only the runner's thread uses this map. */
  private final Map<Integer, Long> running = new HashMap<>();

  private final BusyTimes busy = new BusyTimes();
  private final AtomicLong ofUnknownOrigin = new AtomicLong();
  private volatile @Nullable Thread thread;

  public CommandRunner(
      String command, Duration timeLimit, TimeZone zone, Consumer<String> warnings) {
    this.command = command;
    this.timeLimit = timeLimit;
    this.warnings = warnings;
    this.json = new JsonFormat(zone);
  }

  public void start() {
    // Become a subreaper (PR_SET_CHILD_SUBREAPER). A command's orphans then stay descendants of
    // this process, so isOwn still recognises their actions.
    Tasks.becomeSubreaper();
    thread = Threads.startRestarting("whofs-exec", this::run);
  }

  /**
   * Whether an --exec command caused an action, or may have. If the process's parents are unknown,
   * any action from while a command ran counts. Call this once for each action, since such cases
   * are counted for the closing lines.
   */
  public boolean isOwn(Event action) {
    Identity identity = action.caller().identityOrNone();
    if (identity.parents().isEmpty()) {
      boolean mayBe = busy.includes(action.micros()) && action.caller().pid() != 1;
      ofUnknownOrigin.addAndGet(mayBe ? 1 : 0);
      return mayBe;
    }
    return identity.ppid() == ownPid
        || identity.parents().stream().anyMatch(parent -> parent.pid() == ownPid);
  }

  @Override
  public void accept(Event action) {
    unfinished.incrementAndGet();
    if (!waiting.offer(action)) {
      unfinished.decrementAndGet();
      if (skipped.getAndIncrement() == 0) {
        warnings.accept(
            "--exec cannot keep up; with "
                + MAX_WAITING
                + " actions waiting, it is not run for further ones");
      }
    }
  }

  /**
   * Waits for the queued and running commands, and drops those still queued after the time limit.
   * Returns the closing lines.
   */
  public List<String> finish() {
    long start = System.nanoTime();
    while (unfinished.get() > 0 && thread != null && thread.isAlive()) {
      if (System.nanoTime() - start > timeLimit.toNanos()) {
        int dropped = waiting.drainTo(new ArrayList<>());
        skipped.addAndGet(dropped);
        unfinished.addAndGet(-dropped);
      }
      Threads.pause(POLL);
    }
    List<String> lines = new ArrayList<>();
    if (skipped.get() > 0) {
      lines.add(NOT_RUN + Amounts.count(skipped.get(), "action"));
    }
    if (ofUnknownOrigin.get() > 0) {
      String count = Amounts.count(ofUnknownOrigin.get(), "action");
      lines.add(NOT_RUN + count + " of unknown origin, which it may have caused itself");
    }
    return lines;
  }

  private void run() {
    while (true) {
      Event next = running.size() < MAX_RUNNING ? waiting.poll() : null;
      if (next != null) {
        launch(next);
      } else {
        Threads.pause(unfinished.get() == 0 ? POLL.multipliedBy(5) : POLL);
      }
      reap();
    }
  }

  private void launch(Event action) {
    Caller caller = action.caller();
    Map<String, String> environment =
        Map.of(
            "WHOFS_PATH", Objects.requireNonNull(action.action()).path(),
            "WHOFS_OP", action.op().label(),
            "WHOFS_PID", caller.pid() == Event.UNKNOWN ? "" : Integer.toString(caller.pid()),
            "WHOFS_COMM", Objects.requireNonNullElse(caller.comm(), ""),
            "WHOFS_UID", caller.uid() == Event.UNKNOWN ? "" : Long.toString(caller.uid()));
    int runningBefore = running.size();
    busy.begin(Event.now());
    try (Fd input = Fd.inMemory()) {
      Io.writeText(input, json.lines(action).get(0) + "\n");
      Io.seek(input, 0, Io.SEEK_SET);
      running.put(
          Tasks.start(List.of("/bin/sh", "-c", command), environment, input), System.nanoTime());
    } catch (ErrnoException e) {
      warnings.accept("cannot run the command of --exec: " + e.getMessage());
    } finally {
      if (running.size() == runningBefore) {
        ended();
      }
    }
  }

  private void reap() {
    for (int pid = Tasks.reapAny(); pid > 0; pid = Tasks.reapAny()) {
      if (running.remove(pid) != null) {
        ended();
      }
    }
    for (Map.Entry<Integer, Long> each : running.entrySet()) {
      if (System.nanoTime() - each.getValue() > timeLimit.toNanos()) {
        warnings.accept(
            "a command of --exec outlasted its time limit, and was killed; --exec-timeout gives it longer");
        Tasks.killGroup(each.getKey());
        each.setValue(System.nanoTime());
      }
    }
  }

  private void ended() {
    if (running.isEmpty()) {
      busy.end(Event.now());
    }
    unfinished.decrementAndGet();
  }

  /**
   * The recent periods in which an --exec command was running, and so could have caused a change.
   */
  static final class BusyTimes {
    /**
     * A change that is noticed this soon after a command's exit may still have been made by the
     * command.
     */
    static final long GRACE_MICROS = 500_000;

    /**
     * Each span lasts at least {@link #GRACE_MICROS}, so this many reach further back than any
     * action is held.
     */
    private static final int MAX_SPANS = 256;

    private record Span(long from, long until) {}

    private final Deque<Span> spans = new ArrayDeque<>();

    synchronized void begin(long now) {
      boolean continues = !spans.isEmpty() && now <= spans.getLast().until();
      spans.add(new Span(continues ? spans.removeLast().from() : now, Long.MAX_VALUE));
      if (spans.size() > MAX_SPANS) {
        spans.removeFirst();
      }
    }

    /** Records that the last running command has exited. */
    synchronized void end(long now) {
      spans.add(new Span(spans.removeLast().from(), now + GRACE_MICROS));
    }

    synchronized boolean includes(long micros) {
      return spans.stream().anyMatch(span -> span.from() <= micros && micros < span.until());
    }
  }
}
