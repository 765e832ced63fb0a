package whofs.top;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.error.KeptWarnings;
import whofs.error.Wording;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.filter.DropCounter;
import whofs.filter.EventFilter;
import whofs.linux.Fd;
import whofs.linux.Posix;
import whofs.linux.Threads;
import whofs.linux.Users;
import whofs.log.JsonLine;
import whofs.process.Proc;
import whofs.report.UsageFormat;
import whofs.source.Capabilities.Fact;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.terminal.Console;
import whofs.terminal.Output;
import whofs.terminal.Terminal;
import whofs.totals.Order;
import whofs.totals.Sum;
import whofs.totals.UsageTable;

/** One run of {@code top}. It adds a source's events up, and shows the table live or at its end. */
public final class Top {
  /** With what the sources keep, this many cells stay well within 128 MB. */
  private static final int CAPACITY = 32_768;

  private static final int ROWS_LEFT_ON_TERMINAL = 10;

  static final Duration INTERVAL = Duration.ofSeconds(1);

  /**
   * What the user has asked for.
   *
   * @param subject the paths as messages name them, escaped
   */
  public record Settings(
      Disks disks,
      String subject,
      EventFilter filter,
      Sum sum,
      Order order,
      int limit,
      @Nullable Duration timeLimit,
      boolean isJson) {}

  private final Settings settings;
  private final DropCounter filter;
  private final UsageTable table;
  private final IoCounters counters;
  private final KeptWarnings warnings = new KeptWarnings();
  private final CountDownLatch stop = new CountDownLatch(1);
  private volatile boolean needsCounters;
  private volatile boolean hasGaps;
  private volatile boolean hasFailed;

  public Top(Settings settings) {
    this.settings = settings;
    this.filter = new DropCounter(settings.filter());
    this.table = new UsageTable(CAPACITY, Set.copyOf(Proc.pids())::contains);
    this.counters =
        new IoCounters(
            new EventSink(Origin.UNKNOWN, this::add, warnings::keep), settings.disks()::contains);
  }

  /** Runs until the user or the time limit ends it. Returns the exit status. */
  public int run(Function<EventSink, EventSource> sources) throws IOException {
    Posix.onTermination(stop::countDown);
    Threads.setOwner(this::threadDied);
    EventSource source = sources.apply(new EventSink(Origin.UNKNOWN, this::accept, warnings::keep));
    if (source.capabilities().lacks(Fact.SIZES)) {
      needsCounters = true;
      counters.start();
    }
    while (!source.awaitReady(TopScreen.TICK) && stop.getCount() > 0) {
      // Only a source that has to walk a tree takes a while.
    }
    Posix.leaveWorkingDirectory();
    Run run = new Run(source);
    // A job in the background, as under timeout(1) in a script, may not take the terminal.
    boolean isLive =
        !settings.isJson()
            && Terminal.on(Fd.STDOUT) != null
            && Terminal.on(Fd.STDIN) != null
            && Proc.foregroundGroup(Posix.pid()) != null;
    TopScreen screen = new TopScreen(run, settings);
    if (isLive) {
      screen.show();
    } else {
      Console.say(
          "watching "
              + run.subject()
              + (settings.timeLimit() == null ? "; Ctrl-C ends it, and prints the totals" : ""));
      while (!Threads.await(stop, run.timeLeft(INTERVAL)) && !run.isOver()) {
        run.collect();
      }
    }
    Duration elapsed = run.elapsed();
    source.stop();
    run.endCounters();
    table.endInterval();
    print(
        run,
        run.format(screen.sum, screen.order, isLive ? null : elapsed),
        Math.min(settings.limit(), isLive ? ROWS_LEFT_ON_TERMINAL : Integer.MAX_VALUE));
    return hasFailed ? 1 : 0;
  }

  private void print(Run run, UsageFormat format, int limit) {
    UsageTable.Rows rows = table.rows(format.sum(), format.order(), limit, null);
    Output out = new Output();
    if (settings.isJson()) {
      JsonLine json = new JsonLine();
      rows.top().forEach(row -> out.line(json.object(format.fields(row))));
    } else if (rows.count() > 0) {
      format.lines(rows.top(), Terminal.screen()).forEach(out::line);
    }
    out.flush();
    if (rows.count() == 0) {
      Console.say(Objects.requireNonNullElse(filter.explanation(), "nothing was read or written"));
    } else if (needsCounters && !settings.isJson()) {
      Console.say(run.legend());
    }
    run.caveats().forEach(Console::warn);
  }

  private void accept(Event event) {
    if (event.op() == Operation.LOST) {
      hasGaps = true;
      return;
    }
    add(event);
    if (needsCounters) {
      counters.notice(event);
    }
  }

  private void add(Event event) {
    if (settings.disks().covers(event.path()) && filter.test(event)) {
      table.add(event);
    }
  }

  private void threadDied(String name, Throwable cause, boolean isFatal) {
    Debug.trace(cause);
    warnings.keepAnyway(Wording.internalError(cause));
    hasFailed = true;
    stop.countDown();
  }

  /** The running source, as the screen needs it. */
  final class Run {
    private final EventSource source;
    private final long startedAt = System.nanoTime();

    private Run(EventSource source) {
      this.source = source;
    }

    UsageTable table() {
      return table;
    }

    String subject() {
      return settings.subject() + " with " + source.capabilities().name();
    }

    /** Brings the table up to date. */
    void collect() {
      source.flush();
      endCounters();
    }

    Duration elapsed() {
      return Duration.ofNanos(System.nanoTime() - startedAt);
    }

    boolean isOver() {
      return stop.getCount() == 0 || timeLeft(INTERVAL).isZero();
    }

    UsageFormat format(Sum sum, Order order, @Nullable Duration interval) {
      return new UsageFormat(
          sum, order, interval, !source.capabilities().lacks(Fact.DURATIONS), Users::name);
    }

    /** What the figures are, if they are not simply the sums of the calls; else empty. */
    String legend() {
      return needsCounters
          ? "sizes are growth, or with ~ the process's own I/O counters; only eBPF sees syncs, statfs and each call"
          : "";
    }

    List<String> caveats() {
      List<String> caveats = new ArrayList<>(warnings.all());
      if (hasGaps) {
        caveats.add("some calls may have been missed, so the sums may be too low");
      }
      if (table.hasForgottenPrograms()) {
        caveats.add("there were too many programs to keep, so the least busy count as ?");
      }
      if (table.hasForgottenFiles()) {
        caveats.add(
            "there were too many files to keep, so the least used count for a directory above them; each process's total is whole");
      }
      return caveats;
    }

    private void endCounters() {
      if (needsCounters) {
        counters.endInterval(source.reportedUntil());
      }
    }

    private Duration timeLeft(Duration most) {
      Duration left = settings.timeLimit() == null ? most : settings.timeLimit().minus(elapsed());
      return left.isNegative() ? Duration.ZERO : left.compareTo(most) < 0 ? left : most;
    }
  }
}
