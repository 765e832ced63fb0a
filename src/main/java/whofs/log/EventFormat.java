package whofs.log;

import java.util.List;
import whofs.event.Event;

/** Writes events as lines. An instance keeps caches, so only one thread may use it at a time. */
public interface EventFormat {
  /** The event's lines, without line ends. */
  List<String> lines(Event event);

  /** A warning from a server that has no terminal to show it on. The message is already escaped. */
  String warning(long micros, String message);

  /** The record with which a run starts. */
  String start(long micros, RunDescription run);

  /** The record with which a run ends. */
  String end(long micros, EventLog.Totals totals);
}
