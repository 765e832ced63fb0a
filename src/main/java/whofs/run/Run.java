package whofs.run;

import static whofs.text.Escapes.escape;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.TimeZone;
import java.util.concurrent.CountDownLatch;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.action.Chain;
import whofs.error.Debug;
import whofs.error.KeptWarnings;
import whofs.error.Wording;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Posix;
import whofs.linux.Threads;
import whofs.log.EventLog;
import whofs.log.JsonFormat;
import whofs.process.Attribution;
import whofs.process.ProcessTree;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.terminal.Console;
import whofs.terminal.Output;
import whofs.terminal.Screen;
import whofs.terminal.Terminal;
import whofs.text.Amounts;

/**
 * One run of {@code whofs run}: it watches a tree of processes to its end, and prints the answer.
 */
public final class Run {
  /** With what the sources keep, this many paths stay within 128 MB. */
  private static final int CAPACITY = 220_000;

  private static final Duration TICK = Duration.ofMillis(100);
  private static final Duration CATCH_UP = Duration.ofMillis(2);

  /** How long the command's descendants get to finish before they are named. */
  private static final Duration SHORT_WAIT = Duration.ofSeconds(2);

  private static final Duration LOG_TIMEOUT = Duration.ofSeconds(30);

  /**
   * What the user has asked for.
   *
   * @param command null if the tree's processes are running already
   * @param callers the filters on the process
   * @param changes the other filters, which apply to the answer
   * @param list where the answer goes
   * @param events the log of all events, if one is wanted
   */
  public record Settings(
      ProcessTree tree,
      @Nullable CommandProcess command,
      @Nullable Duration timeLimit,
      Predicate<Event> callers,
      Predicate<Event> changes,
      Fd list,
      @Nullable EventLog events,
      boolean isJson,
      boolean foldsSystemFiles,
      boolean withoutCommandLines) {}

  private final Settings settings;
  private final int ownPid = Posix.pid();
  private final KeptCallers callers = new KeptCallers(ownPid);
  private final NetEffect effect;
  private final KeptWarnings warnings = new KeptWarnings();
  private final CountDownLatch stop = new CountDownLatch(1);
  private long lost;
  private @Nullable String lastBeforeLoss;
  private @Nullable String lastPath;

  public Run(Settings settings) {
    this.settings = settings;
    this.effect =
        new NetEffect(
            new NetEffect.Settings(
                settings.callers(),
                settings.callers().and(settings.changes()),
                callers::keep,
                CAPACITY));
  }

  public CommandProcess.Ending run(Origin origin, Function<EventSink, EventSource> sources)
      throws IOException {
    Threads.setOwner(this::threadDied);
    CommandProcess command = settings.command();
    InterruptKey key = InterruptKey.prepare(command != null);
    if (command != null) {
      command.prepare();
    }
    long startedAt = Event.now();
    EventSource source = sources.apply(new EventSink(origin, this::accept, warnings::keep));
    long start = System.nanoTime();
    CommandProcess.Ending ending = CommandProcess.Ending.WELL;
    if (command == null) {
      Posix.onTermination(stop::countDown);
      Posix.leaveWorkingDirectory();
      Console.say(
          "watching "
              + namesOf(settings.tree().living())
              + " with "
              + source.capabilities().name()
              + "; Ctrl-C ends it, and prints the list");
    } else {
      ending = command.run(stop::countDown);
    }
    List<Integer> left = awaitTree(source, key, start);
    key.release();
    source.stop();
    if (command != null && !left.isEmpty()) {
      warnings.keepAnyway(
          "the watch ended before " + namesOf(left) + " did, so what they do later is not listed");
    }
    endLog();
    if (ending.hasRun()) {
      print(startedAt);
    }
    return ending;
  }

  /**
   * Waits until the last process has gone, or the user ends the watch. Returns the processes that
   * are left.
   */
  private List<Integer> awaitTree(EventSource source, InterruptKey key, long start)
      throws ErrnoException {
    CommandProcess command = settings.command();
    Duration limit = settings.timeLimit();
    long commandEnded = System.nanoTime();
    boolean hasNamed = command == null;
    while (true) {
      List<Integer> living = living(source);
      boolean hasWaited = System.nanoTime() - commandEnded > SHORT_WAIT.toNanos();
      if (living.isEmpty()
          || stop.getCount() == 0
          || (limit != null && System.nanoTime() - start > limit.toNanos())
          || (hasWaited && command != null && command.wasToldToEnd())) {
        return living;
      }

      if (hasWaited && !hasNamed) {
        hasNamed = true;
        String way = key.protect(living, stop::countDown) ? "Ctrl-C" : "'kill " + ownPid + "'";
        Console.say(
            "still running: "
                + namesOf(living)
                + "; "
                + way
                + " ends the watch, and leaves them running");
      }
      Threads.await(stop, TICK);
    }
  }

  /**
   * A process can fork and exit before its fork has been read, so "none" counts only once the
   * source has caught up.
   */
  private List<Integer> living(EventSource source) {
    ProcessTree tree = settings.tree();
    while (true) {
      long forks = tree.forks();
      List<Integer> living = tree.living();
      long lookedAt = Event.now();
      while (living.isEmpty()
          && source.reportedUntil() < lookedAt
          && !Threads.await(stop, CATCH_UP)) {
        // The source reads on.
      }
      if (!living.isEmpty() || tree.forks() == forks) {
        return living;
      }
    }
  }

  private static String namesOf(List<Integer> pids) {
    return Wording.someOf(
        pids.stream().map(pid -> escape(Chain.nameWithPid(Attribution.callerNow(pid)))).toList());
  }

  private synchronized void accept(Event reported) {
    if ((reported.failed() || reported.op() != Operation.OPEN)
        && CommandProcess.STARTER.equals(reported.caller().comm())) {
      // That is whofs's own search of PATH, and the kernel's reading of the program.
      return;
    }
    Event event =
        settings.withoutCommandLines()
            ? reported.withCaller(reported.caller().withoutCommandLines())
            : reported;
    if (settings.events() != null) {
      settings.events().accept(event);
    }
    if (event.op() == Operation.LOST) {
      lastBeforeLoss = lost == 0 ? lastPath : lastBeforeLoss;
      lost += event.size();
    } else {
      lastPath = event.path();
      effect.accept(event);
    }
  }

  private void threadDied(String name, Throwable cause, boolean isFatal) {
    Debug.trace(cause);
    warnings.keepAnyway("the list may lack anything after this " + Wording.internalError(cause));
    stop.countDown();
  }

  private void endLog() {
    EventLog log = settings.events();
    if (log != null) {
      warnings.all().forEach(log::warn);
      long missing = (log.finish(LOG_TIMEOUT) ? 0 : log.backlog()) + log.totals().lost();
      if (missing > 0) {
        Console.warn(escape(log.name()) + " lacks " + Amounts.count(missing, "event"));
      }
    }
  }

  private synchronized void print(long startedAt) {
    Listing listing = new Listing(effect, Run::statOf);
    List<String> caveats = caveats(listing.changedWithoutWrite(startedAt));
    Output out = new Output(settings.list());
    JsonFormat json = new JsonFormat(TimeZone.getDefault());
    ChangeText text =
        new ChangeText(
            new Screen(Screen.UNLIMITED, false, Terminal.screen().unicode()),
            ownPid,
            settings.foldsSystemFiles());
    caveats.forEach(
        caveat ->
            out.line(settings.isJson() ? json.warning(Event.now(), caveat) : "warning: " + caveat));
    Consumer<Change> format = settings.isJson() ? change -> out.line(jsonOf(change, json)) : text;
    long[] count = {0};
    listing.forEach(
        change -> {
          if (settings.changes().test(change.event())) {
            count[0]++;
            format.accept(change);
          }
        });
    text.print(out::line);
    out.flush();
    if (count[0] == 0 && !settings.isJson()) {
      Console.say("nothing to list: no change to a file was seen, or the filters left all out");
    }
    if (!caveats.isEmpty() && !settings.list().equals(Fd.STDERR)) {
      Console.warn("the list is not complete; its top says why");
    }
  }

  private List<String> caveats(List<String> changedWithoutWrite) {
    List<String> caveats = new ArrayList<>();
    if (lost > 0) {
      caveats.add(
          "at least %s lost%s; from then on any change can be missing from this list, and a new file can show as modified"
              .formatted(
                  Amounts.count(lost, "event") + (lost == 1 ? " was" : " were"),
                  lastBeforeLoss == null
                      ? ""
                      : ", first after a call on " + escape(lastBeforeLoss)));
    }
    if (effect.foldedCalls() > 0) {
      caveats.add(
          "there were too many paths to keep, so %s on further paths below %s are not in this list or its counts; --events keeps them"
              .formatted(
                  Amounts.count(effect.foldedCalls(), "call"), escape(effect.foldedBelow())));
    }
    if (effect.unnamedCalls() > 0) {
      caveats.add(
          "the filters have left out %s of processes that ended before they could be named, and may have matched"
              .formatted(Amounts.count(effect.unnamedCalls(), "call")));
    }
    if (!changedWithoutWrite.isEmpty()) {
      caveats.add(
          "these were open for writing and have changed, through a mapping or by another process, which fanotify cannot tell apart: "
              + Wording.someOf(changedWithoutWrite.stream().map(path -> escape(path)).toList()));
    }
    caveats.addAll(warnings.all());
    return caveats;
  }

  private static String jsonOf(Change change, JsonFormat json) {
    Event event = change.event();
    return json.object(
        out -> {
          out.string("path", change.path());
          out.string("change", change.kind().label());
          out.string("from", change.from());
          out.flag("directory", event.directory());
          out.number("size", event.size());
          out.string("op", change.kind() == Change.Kind.REFUSED ? event.op().label() : null);
          out.string("result", event.failed() ? event.result() : null);
          for (Change.Note note : change.notes()) {
            out.flag(note.label(), true);
          }
        },
        event.effect(),
        event.caller());
  }

  /** Follows no symlink, since the command may be another user's. */
  private static @Nullable FullStat statOf(String path) {
    try (Fd file = Fd.locateAbsolute(path)) {
      return FullStat.of(file);
    } catch (ErrnoException e) {
      return null;
    }
  }
}
