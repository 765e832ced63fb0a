package whofs.report;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.totals.Totals;

/** The values of {@code --by}: what the rows under one heading share. */
public enum Grouping {
  FILE,
  PROCESS,
  HOST,
  SCRIPT,
  UNIT,
  USER,
  SENDER;

  private static final class Group {
    final List<Row> rows = new ArrayList<>(1);
    final Totals totals = new Totals();
  }

  /**
   * The host, script, unit or sender of an event, if the report is grouped by that. It becomes part
   * of the row's key.
   */
  @Nullable String labelOf(Event event) {
    Identity identity = event.caller().identityOrNone();
    return switch (this) {
      case HOST -> event.origin().host();
      case SCRIPT -> identity.nearestScript();
      case UNIT -> identity.unit();
      case SENDER -> senderOf(event);
      case FILE, PROCESS, USER -> null;
    };
  }

  /** A writer that is no relay is its own sender. A brief command counts for its script. */
  private static @Nullable String senderOf(Event event) {
    Caller sender = event.content().relays().isEmpty() ? event.caller() : event.content().sender();
    String script = sender == null ? null : sender.identityOrNone().nearestScript();
    return sender == null || script != null ? script : sender.comm();
  }

  /** Whether this grouping needs a process's script or unit, which only JSON logs record. */
  public boolean needsIdentity() {
    return this == SCRIPT || this == UNIT || this == SENDER;
  }

  /** Reduces a row's key to the parts that all rows of its group share. */
  RowKey groupKey(RowKey key) {
    return switch (this) {
      case FILE -> new RowKey(null, key.path(), null, 0);
      case PROCESS -> new RowKey(null, "", key.comm(), key.uid());
      case HOST, SCRIPT, UNIT, SENDER -> new RowKey(key.label(), "", null, 0);
      case USER -> new RowKey(null, "", null, key.uid());
    };
  }

  /** Groups rows that are already in rank order, and ranks the groups by their sums. */
  List<List<Row>> group(List<Row> ranked) {
    Map<RowKey, Group> groups = new LinkedHashMap<>();
    for (Row row : ranked) {
      Group group = groups.computeIfAbsent(groupKey(row.key), unused -> new Group());
      group.rows.add(row);
      group.totals.addAll(row.totals);
    }
    return groups.values().stream()
        .sorted((a, b) -> Totals.rank(a.totals, b.totals))
        .map(group -> group.rows)
        .toList();
  }
}
