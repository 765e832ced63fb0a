package whofs.report;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.report.Row.Rate;
import whofs.text.Amounts;
import whofs.totals.Ranking;
import whofs.totals.Totals.Change;
import whofs.totals.UsageTable;

/** Sums events by file and program. Its memory grows with those pairs, not with the events. */
public final class Report {
  final Grouping grouping;
  private final Predicate<@Nullable String> isThisHost;
  private final Map<RowKey, Row> rows = new HashMap<>();
  private final Map<String, String> names = new HashMap<>();
  final Timeline timeline = new Timeline();
  long events;
  private long lost;
  private boolean lostUncounted;
  private long unfinished;
  private long gaps;
  private long grownTogether;
  boolean measuresRates;
  boolean hasOtherHosts;

  /** Whether an event may have come from a source that sees syncs. */
  boolean seesSyncs;

  private long lastWrite;

  /** With --sum, the events go here in place of the rows. */
  @Nullable UsageTable usage;

  public Report(Grouping grouping, Predicate<@Nullable String> isThisHost) {
    this.grouping = grouping;
    this.isThisHost = isThisHost;
  }

  public void add(Event event) {
    if (event.action() != null) {
      // A diff repeats what the events before it have said.
      return;
    }
    if (event.op() == Operation.LOST) {
      gaps++;
      lostUncounted |= event.size() == Event.UNKNOWN;
      lost = Amounts.sum(lost, Math.max(event.size(), 0));
      return;
    }
    count(event);
    // LoggedFS logs no process for a release. Counting those would add a row for an unknown process
    // to every file.
    if (event.op() == Operation.RELEASE && event.caller().pid() == Event.UNKNOWN) {
      return;
    }
    grownTogether = Amounts.sum(grownTogether, Math.max(event.effect().grewTogether(), 0));
    if (usage != null) {
      hasOtherHosts |= !isThisHost.test(event.origin().host());
      Via via = event.origin().via();
      seesSyncs |= via == null || via == Via.FUSE || via == Via.EBPF;
      usage.add(event);
      return;
    }
    Row row = recordInRow(event.path(), event);
    row.totals.add(event);
    if (measuresRates
        && event.op() == Operation.WRITE
        && event.bytesWritten() > 0
        && isRecent(event.micros())) {
      row.rate = row.rate != null ? row.rate : new Rate(row.activity.first);
      row.rate.add(event.micros(), event.bytesWritten());
      lastWrite = Math.max(lastWrite, event.micros());
    }
    if (event.op() == Operation.RENAME && !event.failed() && event.to() != null) {
      recordInRow(event.to(), event).totals.add(Change.RENAMED_ONTO);
    }
  }

  /**
   * Counts a read or a write whose result is missing from the log. The call may have failed, so its
   * bytes are not summed.
   */
  public void addUnfinished(Event event) {
    count(event);
    unfinished++;
    if (usage == null) {
      recordInRow(event.path(), event).totals.unfinished++;
    }
  }

  /** Has the events added up for --sum. */
  public void addUp() {
    usage = new UsageTable(UsageTable.UNBOUNDED, pid -> false);
  }

  /** Turns on the rate in bytes per second, for logs that are still being written. */
  public void measureRates() {
    measuresRates = true;
  }

  /** Whether some rate is still decaying, so that the table changes even without new events. */
  boolean hasLiveRates() {
    return measuresRates && isRecent(lastWrite);
  }

  private static boolean isRecent(long micros) {
    return Event.now() - micros < (Rate.SECONDS + 2) * 1_000_000L;
  }

  /** A counter that grows with every event or gap, and so shows whether a redraw is needed. */
  long version() {
    return events + gaps;
  }

  public int size() {
    return usage == null ? rows.size() : (int) usage.size();
  }

  /** Why the sums may be lower than the truth. */
  public List<String> caveats() {
    List<String> caveats = new ArrayList<>();
    if (gaps > 0) {
      String count = (lostUncounted ? "more than " : "") + Amounts.count(lost, "event");
      caveats.add((lost == 0 ? "some events" : count) + " lost, so the sums may be too low");
    }
    if (unfinished > 0) {
      caveats.add(
          Amounts.count(unfinished, "unfinished call") + " not summed: failed, or the log is cut");
    }
    if (grownTogether > 0) {
      caveats.add(
          Amounts.bytes(grownTogether)
              + " added by several processes at once, whose shares are unknown, so the sums are too low");
    }
    return caveats;
  }

  long writers() {
    return rows.values().stream().filter(row -> row.totals.writes > 0).count();
  }

  /** The top {@code limit} rows, in rank order. */
  List<Row> top(int limit) {
    return Ranking.top(rows.values(), Row::rank, limit);
  }

  private void count(Event event) {
    events++;
    timeline.include(event.micros());
  }

  private Row recordInRow(String path, Event event) {
    Caller caller = event.caller();
    String label = grouping.labelOf(event);
    Row row = rows.get(new RowKey(label, path, caller.comm(), caller.uid()));
    if (row == null) {
      row = new Row(new RowKey(intern(label), path, intern(caller.comm()), caller.uid()));
      rows.put(row.key, row);
    }
    row.remote |= !isThisHost.test(event.origin().host());
    row.pids.add(caller.pid());
    row.activity.add(event.micros(), timeline);
    return row;
  }

  private @Nullable String intern(@Nullable String name) {
    return name == null ? null : names.computeIfAbsent(name, same -> same);
  }
}
