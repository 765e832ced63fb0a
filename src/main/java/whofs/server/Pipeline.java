package whofs.server;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import whofs.content.ContentSettings;
import whofs.content.ContentStage;
import whofs.control.ClosingLine;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.EventConsumer;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.filter.DropCounter;
import whofs.filter.EventFilter;
import whofs.linux.ErrnoException;
import whofs.linux.LocalZone;
import whofs.linux.Posix;
import whofs.log.EventLog;
import whofs.log.FeedbackGuard;
import whofs.log.RecordFormat;
import whofs.process.Proc;
import whofs.relay.Senders;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.totals.TopWriters;

/** Takes each event from the source, through the filters, to every consumer. */
public final class Pipeline {
  /**
   * How long the log may take to flush. With the rest of an unmount, this stays within the promised
   * two seconds.
   */
  private static final Duration FLUSH_TIMEOUT = Duration.ofSeconds(1);

  /**
   * The flush timeout after --once has matched. That action is the whole result, so it gets longer.
   */
  private static final Duration ONCE_FLUSH_TIMEOUT = Duration.ofSeconds(10);

  /** How long a server waits for a stalled log when no user would see a report of lost events. */
  private static final Duration UNATTENDED_FLUSH_TIMEOUT = Duration.ofMinutes(10);

  private final Warnings warnings;
  private final Destinations destinations;
  private final EventLog log;
  private final FeedbackGuard guard;
  private final DropCounter filter;
  private final EventSink sink;
  private final ActionHandler actions;
  private final ContentSettings content;
  private final @Nullable ContentStage stage;
  private final boolean wantsOneLine;
  private final boolean withoutCommandLines;
  private volatile Senders senders = Senders.NONE;
  private boolean hasPassedALine;
  private final List<EventConsumer> consumers = new ArrayList<>();
  private volatile Map.Entry<Caller, Caller> lastBare = Map.entry(Caller.UNKNOWN, Caller.UNKNOWN);
  private volatile long stalledLogDeadline = System.nanoTime();

  /** A log that the options do not name is named after {@code path}. */
  public Pipeline(ServerSettings settings, String path, Warnings warnings) throws ErrnoException {
    LocalZone.adopt();
    Origin origin = new Origin(Posix.hostName(), null, settings.log().key());
    this.warnings = warnings;
    this.withoutCommandLines = settings.log().withoutCommandLines();
    this.destinations = new Destinations(settings, path, origin, warnings);
    this.log = destinations.log();
    this.guard = destinations.guard();
    this.filter = new DropCounter(settings.selection().filter());
    this.sink = new EventSink(origin, this::accept, warnings);
    this.content = settings.selection().content();
    if (content.isSet()) {
      guard.includeChildren();
    }
    this.wantsOneLine = settings.onAction().once() && content.wantsLines();
    EventFilter rules = settings.selection().filter();
    this.stage =
        !content.isSet()
            ? null
            : new ContentStage(
                content,
                new ContentStage.Context(
                    origin,
                    sink,
                    file -> rules.mayLog(Operation.WRITE, file) && !guard.isLog(file)),
                settings.log().backpressure(),
                this::filter);
    this.actions = new ActionHandler(settings, origin, log, warnings);

    // A brief log holds actions in place of events.
    boolean isBrief = settings.log().format() == RecordFormat.BRIEF;
    if (!isBrief) {
      consumers.add(log::accept);
    }
    if (isBrief || settings.onAction().isSet()) {
      consumers.add(actions);
    }
    boolean hasReadableLog = !isBrief && settings.log().isKept(settings.background());
    Set<Integer> running = Set.copyOf(Proc.pids());
    consumers.add(TopWriters.ofWriters(hasReadableLog, running::contains));
    consumers.add(TopWriters.ofSenders(hasReadableLog, running::contains));
  }

  public void start() {
    log.start();
    consumers.forEach(EventConsumer::start);
  }

  /**
   * Starts what needs the running source: the reading of text, and the search for senders.
   *
   * @param finder used for each line or write with text, or without those options for each write
   */
  void attach(EventSource source, List<String> paths, Senders finder) {
    if (stage != null) {
      stage.start(source, paths, finder);
    } else {
      senders = finder;
    }
  }

  /** Whether an event would be taken without a wait. */
  boolean hasRoom() {
    return log.hasRoom() && (stage == null || stage.hasRoom());
  }

  public EventSink sink() {
    return sink;
  }

  EventLog log() {
    return log;
  }

  /** The log file, if there is one. */
  @Nullable String file() {
    return destinations.file();
  }

  private void accept(Event event) {
    if (event.op() != Operation.LOST && !guard.test(event)) {
      if (stage != null && event.op() == Operation.WRITE) {
        stage.ignore(event.path());
      }
    } else if (stage != null) {
      stage.accept(event);
    } else {
      filter(senders.addTo(event));
    }
  }

  private void filter(Event event) {
    if (hasPassedALine || guard.isEcho(event.content().line())) {
      return;
    }
    if (event.op() == Operation.LOST || filter.test(event)) {
      hasPassedALine = wantsOneLine && event.op() != Operation.LOST;
      Event shown = withoutCommandLines ? event.withEachProcess(this::bare) : event;
      for (EventConsumer consumer : consumers) {
        consumer.accept(shown);
      }
    } else {
      for (EventConsumer consumer : consumers) {
        consumer.acceptDropped(event);
      }
    }
  }

  /** A run of events keeps one caller, whose text the JSON format can then reuse. */
  private Caller bare(Caller caller) {
    Map.Entry<Caller, Caller> last = lastBare;
    if (!last.getKey().equals(caller)) {
      last = Map.entry(caller, caller.withoutCommandLines());
      lastBare = last;
    }
    return last.getValue();
  }

  /** Prevents the deadlocks in which the log and a mount over the directory wait for each other. */
  void prepareForMountOver(String directory) {
    destinations.refuseRollingUnder(directory);
    if (log.isLossless()) {
      guard.whenDaemonActs(
          () -> {
            warnings.accept(
                "the syslog daemon writes under this mount, so waiting for it could deadlock; --lossless is off, and any gap is marked");
            log.stopWaiting();
            if (stage != null) {
              stage.stopWaiting();
            }
            consumers.forEach(EventConsumer::stopWaiting);
          });
    }
  }

  /** Whether a consumer has what the run was waiting for, such as the action for --once. */
  boolean isSatisfied() {
    return consumers.stream().anyMatch(EventConsumer::isSatisfied);
  }

  /**
   * How many actions of each kind there were. Null if events are not aggregated into actions, or if
   * the filters dropped every event.
   */
  @Nullable String countOfActions() {
    return consumers.contains(actions) && filter.explanation() == null ? actions.counts() : null;
  }

  /**
   * Ends the consumers and the log. {@code isAttended} means that a user will see the closing
   * lines.
   */
  public List<ClosingLine> finish(boolean isAttended) {
    if (!isAttended) {
      stalledLogDeadline = System.nanoTime() + UNATTENDED_FLUSH_TIMEOUT.toNanos();
    }
    if (stage != null && !stage.finish()) {
      log.markGap();
    }
    List<String> notes = new ArrayList<>();
    consumers.forEach(consumer -> notes.addAll(consumer.finish()));
    long backlog =
        log.finish(isSatisfied() ? ONCE_FLUSH_TIMEOUT : FLUSH_TIMEOUT) ? 0 : log.backlog();
    warnings.unseen().forEach(warning -> notes.add("whofs: warning: " + warning));
    String allDropped = filter.explanation();
    if (allDropped != null) {
      notes.add("whofs: " + allDropped);
    }
    consumers.forEach(consumer -> notes.addAll(consumer.summary()));
    List<ClosingLine> lines = new ArrayList<>(ClosingLine.notes(notes));
    EventLog.Totals totals = log.totals();
    long lost = totals.lost() + (waitsForStalledLog() ? 0 : backlog);
    if (waitsForStalledLog() && backlog > 0) {
      lines.add(
          ClosingLine.of(
              ClosingLine.Kind.STALLED, backlog + " events will be written when it moves again"));
    }
    if (lost > 0 && !log.isReaderGone()) {
      lines.add(ClosingLine.note(lost + " events lost, " + totals.logged() + " logged"));
    }
    return lines;
  }

  /** Waits for a stalled log. Returns false if the process still has to stay for it. */
  boolean awaitBacklog(Duration timeout) {
    return !waitsForStalledLog() || log.finish(timeout);
  }

  private boolean waitsForStalledLog() {
    return log.isLossless() || System.nanoTime() - stalledLogDeadline < 0;
  }
}
