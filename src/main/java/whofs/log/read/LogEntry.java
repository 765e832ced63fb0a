package whofs.log.read;

import java.util.List;
import whofs.event.Event;
import whofs.event.Operation;

/**
 * An event, and how the log spelled it.
 *
 * @param lines as they were read, so not safe for a terminal; empty if they cannot stand alone
 */
public record LogEntry(Event event, boolean json, List<String> lines) {
  /**
   * Whether a read or a write was announced and no result followed. LoggedFS logs a failed write
   * so, and a log may also be cut between the two lines.
   */
  public boolean isUnfinished() {
    return !json
        && (event.op() == Operation.WRITE || event.op() == Operation.READ)
        && event.requested() != Event.UNKNOWN
        && event.size() == Event.UNKNOWN
        && !event.failed();
  }
}
