package whofs.server;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import whofs.content.ContentSettings;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.filter.EventFilter;
import whofs.log.TextFormat.ProcessName;
import whofs.source.Scope;

/**
 * Which events are logged, and how much must be known of their process.
 *
 * @param kinds the part of the filter that goes by the kind of operation alone
 * @param namedOperations the operations that the user asked for by name
 * @param changesOnly whether reads are left out although the user gave no option for that
 * @param slowMicros the time of --slower-than, or {@link Event#UNKNOWN}
 * @param needsProcess whether an event must have a known process to pass
 */
public record Selection(
    EventFilter filter,
    EventFilter kinds,
    Set<Operation> namedOperations,
    boolean changesOnly,
    boolean failedOnly,
    long slowMicros,
    boolean needsProcess,
    ProcessName processName,
    boolean needsIdentity,
    ContentSettings content) {
  /** Whether an operation with these flags can be logged at all. */
  boolean admits(Operation op, int flags) {
    return kinds.test(Event.of(op, "/").flags(flags).build(0, Caller.UNKNOWN, Origin.UNKNOWN));
  }

  /** The filters as options, with the default of {@code who} spelled out. */
  List<String> labels() {
    List<String> labels = new ArrayList<>(filter.labels());
    if (changesOnly) {
      labels.add("--perm wa");
    }
    return labels;
  }

  /** What a source has to report for these filters. */
  Scope scopeOf(List<String> paths) {
    Set<Operation> operations =
        Stream.of(Operation.values())
            .filter(
                op ->
                    (content.isSet() && op == Operation.WRITE)
                        || admits(op, Event.UNKNOWN)
                        || (op == Operation.OPEN && admits(op, OpenFlag.O_EXEC.bit())))
            .collect(Collectors.toSet());
    return new Scope(
        paths, operations, filter, true, true, content.isSet(), Scope.Detail.EACH_CALL, null);
  }
}
