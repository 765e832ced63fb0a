package whofs.report;

import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.StringJoiner;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.terminal.Screen;
import whofs.terminal.Screen.Ink;
import whofs.text.Amounts;
import whofs.totals.Totals;
import whofs.totals.Totals.Change;

/** Formats the text of a table's cells and headings, before the layout. Every name is escaped. */
final class Cells {
  static final String NOTHING = "-";
  private static final String UNKNOWN = "?";

  private static final DateTimeFormatter FULL_TIME = pattern("uuuu-MM-dd HH:mm:ss");

  private final Timeline timeline;
  private final Screen screen;
  private final ZoneId zone;
  private final LongFunction<@Nullable String> userNames;
  private final Map<Long, String> users = new HashMap<>();
  private final long now = Event.now();
  private final boolean oneDay;
  private final DateTimeFormatter shortTime;

  Cells(Timeline timeline, Screen screen, ZoneId zone, LongFunction<@Nullable String> userNames) {
    this.timeline = timeline;
    this.screen = screen;
    this.zone = zone;
    this.userNames = userNames;
    LocalDate first = local(timeline.first).toLocalDate();
    LocalDate last = local(timeline.last).toLocalDate();
    this.oneDay = first.equals(last);
    String longer = last.isBefore(first.plusYears(1)) ? "MM-dd HH:mm" : "uuuu-MM-dd";
    this.shortTime = pattern(oneDay ? "HH:mm:ss" : longer);
  }

  String span() {
    String last = (oneDay ? shortTime : FULL_TIME).format(local(timeline.last));
    return "from " + FULL_TIME.format(local(timeline.first)) + " to " + last;
  }

  String heading(Grouping grouping, List<Row> group) {
    RowKey key = group.get(0).key;
    boolean remote = group.stream().anyMatch(row -> row.remote);
    boolean deleted = group.stream().anyMatch(row -> row.totals.deletedWrites > 0);
    return switch (grouping) {
      case FILE -> screen.show(key.path()) + (deleted ? " (deleted, still open)" : "");
      case SCRIPT -> key.label() == null ? "no script" : screen.show(key.label());
      case UNIT -> key.label() == null ? "no unit" : screen.show(key.label());
      case SENDER -> key.label() == null ? "unknown sender" : screen.show(key.label());
      case USER -> user(key.uid(), remote);
      case PROCESS -> name(key.comm()) + " (" + user(key.uid(), remote) + ")";
      case HOST ->
          "== " + (key.label() == null ? "unknown host" : screen.show(key.label())) + " ==";
    };
  }

  String of(Row row, Column column) {
    Totals totals = row.totals;
    return switch (column) {
      case FILE -> screen.show(row.key.path());
      case PROGRAM -> name(row.key.comm());
      case USER -> user(row.key.uid(), row.remote);
      case PIDS -> row.pids.describe();
      case WRITES -> count(totals.writes);
      case WRITTEN -> written(totals);
      case RATE ->
          row.rate == null || row.rate.perSecond(now) == 0
              ? NOTHING
              : Amounts.bytes(row.rate.perSecond(now)) + "/s";
      case READS -> count(totals.reads);
      case FAILED -> count(totals.failures);
      case FIRST -> shortTime.format(local(row.activity.first));
      case LAST -> shortTime.format(local(row.activity.last));
      case ACTIVITY -> row.activity.sparkline(timeline, screen.levels());
      case CHANGES -> changes(totals);
    };
  }

  private String name(@Nullable String name) {
    return name == null ? UNKNOWN : screen.show(name);
  }

  private String user(long uid, boolean remote) {
    if (uid == Event.UNKNOWN) {
      return UNKNOWN;
    }
    if (remote && uid != 0) {
      return Long.toString(uid);
    }
    return users.computeIfAbsent(
        uid,
        unused -> {
          String name = uid == 0 ? "root" : userNames.apply(uid);
          return name == null ? Long.toString(uid) : screen.show(name);
        });
  }

  static String count(long count) {
    return count == 0 ? NOTHING : Amounts.shortCount(count);
  }

  static String written(Totals totals) {
    if (totals.bytes() == 0 && totals.unsizedWrites == totals.writes) {
      return totals.writes == 0 ? NOTHING : UNKNOWN;
    }
    return (totals.bytesEstimated > 0 ? "~" : totals.unmeasuredWrites > 0 ? ">" : "")
        + Amounts.bytes(totals.bytes());
  }

  private static String changes(Totals totals) {
    StringJoiner words = new StringJoiner(", ");
    for (Change change : Change.ALL) {
      long count = totals.count(change);
      if (count > 0) {
        words.add(count == 1 ? change.words : change.words + " " + count(count) + "x");
      }
    }
    if (totals.syncs > 0 && totals.writes == 0) {
      words.add(totals.syncs == 1 ? "synced" : "synced " + count(totals.syncs) + "x");
    }
    if (totals.deletedWrites > 0) {
      words.add("written while deleted");
    }
    if (totals.sharedWrites > 0) {
      words.add("share unknown");
    }
    if (totals.unfinished > 0) {
      words.add(count(totals.unfinished) + " unfinished");
    }
    return words.toString();
  }

  private ZonedDateTime local(long micros) {
    return Instant.ofEpochSecond(Math.floorDiv(micros, 1_000_000)).atZone(zone);
  }

  private static DateTimeFormatter pattern(String pattern) {
    return DateTimeFormatter.ofPattern(pattern, Locale.ROOT);
  }

  /** The columns of the table, from left to right. */
  enum Column implements Layout.Column {
    FILE(Ink.PLAIN),
    PROGRAM(Ink.PLAIN),
    USER(Ink.PLAIN),
    PIDS(Ink.PLAIN),
    WRITES(Ink.GREEN),
    WRITTEN(Ink.GREEN),
    RATE(Ink.GREEN),
    READS(Ink.PLAIN),
    FAILED(Ink.RED),
    FIRST(Ink.PLAIN),
    LAST(Ink.PLAIN),
    ACTIVITY(Ink.CYAN),
    CHANGES(Ink.YELLOW);

    final Ink ink;

    Column(Ink ink) {
      this.ink = ink;
    }

    /** The columns to show. Leaves out those whose values the group headings already give. */
    static List<Column> under(Grouping grouping, boolean withRates) {
      List<Column> columns = new ArrayList<>(List.of(values()));
      columns.removeAll(
          switch (grouping) {
            case FILE, HOST -> List.of(FILE);
            case PROCESS -> List.of(PROGRAM, USER);
            case USER -> List.of(USER);
            case SCRIPT, UNIT, SENDER -> List.<Column>of();
          });
      if (!withRates) {
        columns.remove(RATE);
      }
      return columns;
    }

    @Override
    public String heading() {
      return name();
    }

    @Override
    public Ink ink() {
      return ink;
    }

    @Override
    public boolean isPath() {
      return this == FILE;
    }

    @Override
    public boolean isNumber() {
      return this == WRITES || this == WRITTEN || this == RATE || this == READS || this == FAILED;
    }
  }
}
