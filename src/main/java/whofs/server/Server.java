package whofs.server;

import java.time.Duration;
import java.util.List;
import java.util.TimeZone;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import whofs.control.ClosingLine;
import whofs.control.ControlServer;
import whofs.control.RunningServers;
import whofs.control.ServerStatus;
import whofs.error.Debug;
import whofs.error.UserError;
import whofs.holders.ServedMount;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.linux.SpareDescriptors;
import whofs.linux.Tasks;
import whofs.linux.Threads;
import whofs.log.EventLog;
import whofs.log.RunDescription;
import whofs.process.ProcessTable;
import whofs.source.EventSource;
import whofs.terminal.Console;

/**
 * The process behind a mount or a watch. It runs one source, and passes its events to a pipeline.
 */
public final class Server {
  private static final Duration READY_TICK = Duration.ofMillis(100);
  private static final Duration DRAIN_TICK = Duration.ofSeconds(1);

  private enum State {
    /** The source runs, and may still be walking its tree. The user has not been told yet. */
    STARTING,
    /** Events are logged, until a signal, a command, the time limit or a fault ends that. */
    RUNNING,
    /**
     * Logging has ended. The process stays for files that are still open through a mount, or for a
     * stalled log.
     */
    DRAINING,
    ENDED
  }

  private final Role role;
  private final Role.Setup setup;
  private final EventSource source;
  private final Supervisor supervisor;
  private final StopSignal stop;
  private final Pipeline pipeline;
  private final boolean background;
  private final SpareDescriptors spares = new SpareDescriptors();
  private final ControlServer control =
      new ControlServer(this::status, this::stopOnRequest, spares);
  private @Nullable List<ClosingLine> closingLines;

  private Server(
      Role role, Role.Setup setup, EventSource source, Supervisor supervisor, StopSignal stop)
      throws ErrnoException {
    this.role = role;
    this.setup = setup;
    this.source = source;
    this.supervisor = supervisor;
    this.stop = stop;
    this.pipeline = setup.pipeline();
    this.background = setup.settings().background();
  }

  /**
   * Runs a server to its end. Returns the exit status: 1 if a thread that it needs has died, or if
   * --once has waited in vain.
   */
  public static int run(Role role, ServerSettings settings, Warnings warnings)
      throws ErrnoException, InterruptedException {
    StopSignal stop = new StopSignal();
    Posix.onTermination(stop::raise);
    Launcher launcher = new Launcher();
    role.check(warnings);
    Pipeline pipeline = new Pipeline(settings, role.logName(), warnings);
    Supervisor supervisor = new Supervisor(pipeline.log(), warnings, stop::raise);
    Threads.setOwner(supervisor);
    pipeline.start();
    Tasks.rename("whofs");
    List<ServedMount> others = RunningServers.servedMounts();
    ProcessTable processes =
        new ProcessTable(settings.selection().needsIdentity(), RunningServers::servesMount);
    Role.Setup setup =
        new Role.Setup(settings, pipeline, processes, others, warnings, launcher, stop::raise);
    new Server(role, setup, role.start(setup), supervisor, stop).runThroughStates();
    boolean waitedInVain = settings.onAction().once() && !pipeline.isSatisfied();
    return supervisor.hasFailed() || waitedInVain ? 1 : 0;
  }

  private void runThroughStates() throws ErrnoException, InterruptedException {
    try (control) {
      State state = State.STARTING;
      while (state != State.ENDED) {
        state =
            switch (state) {
              case STARTING -> becomeReady();
              case RUNNING -> awaitStop();
              case DRAINING, ENDED -> drain();
            };
      }
    }
  }

  private State becomeReady() throws ErrnoException {
    pipeline
        .log()
        .describe(
            new RunDescription(
                Posix.hostName(),
                TimeZone.getDefault().getID(),
                Debug.version(),
                role.paths(),
                source.capabilities().via().label(),
                setup.settings().selection().labels()));
    FilterWarnings.warn(source.capabilities(), setup.settings().selection(), setup.warnings());
    while (!source.awaitReady(READY_TICK) && !stop.isRaised()) {
      // A large tree takes a moment, and Ctrl-C must work meanwhile.
    }
    if (setup.settings().onAction().command() == null) {
      Posix.leaveWorkingDirectory();
    }
    if (background || role.isMount()) {
      control.start();
    }
    role.announce(setup);
    if (background) {
      Posix.startSession();
      setup.warnings().divertTo(pipeline.log());
      Debug.note(Debug.versions());
    }
    Debug.note(role.describe());
    if (background) {
      setup.launcher().release(supervisor.hasFailed());
    }
    return State.RUNNING;
  }

  private State awaitStop() throws InterruptedException {
    Duration limit = setup.settings().timeLimit();
    String lastWarning = "";
    while (true) {
      stop.await(limit, this::shouldStop);
      try {
        stop(!background || !role.isMount()).forEach(line -> Console.show(line.text()));
        if (!background) {
          role.afterClosingLines();
        }
        return State.DRAINING;
      } catch (UserError e) {
        // Exiting would leave a dead directory, so a mount that cannot be detached goes on.
        String warning = String.valueOf(e.getMessage());
        if (!warning.equals(lastWarning) || !shouldStop()) {
          setup.warnings().accept(warning);
          Debug.trace(e);
        }
        lastWarning = warning;
        limit = null;
      }
    }
  }

  private State drain() throws ErrnoException {
    while (!source.awaitDrained(Duration.ZERO) || !pipeline.awaitBacklog(Duration.ZERO)) {
      setup.launcher().release(supervisor.hasFailed());
      if (source.awaitDrained(DRAIN_TICK)) {
        pipeline.awaitBacklog(DRAIN_TICK);
      }
    }
    return State.ENDED;
  }

  private boolean shouldStop() {
    return supervisor.hasFailed()
        || setup.launcher().hasDied()
        || pipeline.log().isReaderGone()
        || pipeline.isSatisfied()
        || source.isGone()
        || role.hasLostItsPaths(setup);
  }

  private List<ClosingLine> stopOnRequest() {
    List<ClosingLine> lines = stop(true);
    stop.raise();
    return lines;
  }

  /** Stops the source and ends the log, once. Returns what the user should be told. */
  private synchronized List<ClosingLine> stop(boolean isAttended) {
    if (closingLines == null) {
      spares.release();
      source.stop();
      closingLines = role.closingLines(setup, pipeline.finish(isAttended));
    }
    return closingLines;
  }

  private ServerStatus status() {
    EventLog.Totals totals = pipeline.log().totals();
    return role.status(pipeline.log().name(), totals.logged(), totals.lost());
  }

  /**
   * Wakes the main thread when the server should stop: on request, at the time limit, or on a
   * condition.
   */
  private static final class StopSignal {
    private static final Duration TICK = Duration.ofMillis(250);

    private final Semaphore requests = new Semaphore(0);

    void raise() {
      requests.release();
    }

    boolean isRaised() {
      return requests.availablePermits() > 0;
    }

    /**
     * Waits for {@link #raise}, the time limit or the condition, which is tested four times a
     * second.
     */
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
}
