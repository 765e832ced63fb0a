package whofs.server;

import java.util.Set;
import java.util.stream.Stream;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.filter.EventFilter;
import whofs.log.TextFormat.ProcessName;

/**
 * Which events are logged, and how much must be known of their process.
 *
 * @param kinds the part of the filter that goes by the kind of operation alone
 * @param namedOperations those that the user asked for by name
 * @param needsProcess whether an event must have a known process to pass
 */
public record Selection(
    EventFilter filter,
    EventFilter kinds,
    Set<Operation> namedOperations,
    boolean failedOnly,
    boolean needsProcess,
    ProcessName processName,
    boolean needsIdentity) {
  /** Whether an operation with these flags can be logged at all. */
  boolean admits(Operation op, int flags) {
    return kinds.test(Event.of(op, "/").flags(flags).build(0, Caller.UNKNOWN, Origin.UNKNOWN));
  }

  /** Whether a notification of an open, a read or a reader's close could be logged. */
  boolean admitsUses() {
    return admits(Operation.OPEN, OpenFlag.O_EXEC.bit())
        || Stream.of(
                Operation.OPEN,
                Operation.READ,
                Operation.RELEASE,
                Operation.OPENDIR,
                Operation.READDIR,
                Operation.RELEASEDIR)
            .anyMatch(op -> admits(op, Event.UNKNOWN));
  }
}
