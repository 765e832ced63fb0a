package whofs.log.read;

import java.util.List;
import whofs.event.Event;
import whofs.event.Operation;

/**
 * An event, with the lines that it was parsed from.
 *
 * @param lines as they were read, so not safe for a terminal; empty if they would not be valid log
 *     lines on their own
 */
public record LogEntry(Event event, boolean json, List<String> lines) {
  /**
   * Whether this is the request line of a read or a write, with no result line. That is how
   * LoggedFS logs a failed write; a log may also be cut between the two lines.
   */
  public boolean isUnfinished() {
    return !json
        && (event.op() == Operation.WRITE || event.op() == Operation.READ)
        && event.requested() != Event.UNKNOWN
        && event.size() == Event.UNKNOWN
        && !event.failed();
  }
}
