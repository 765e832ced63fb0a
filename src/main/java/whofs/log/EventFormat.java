package whofs.log;

import java.util.List;
import whofs.event.Event;

/** Writes events as lines. An instance keeps caches, so only one thread may use it at a time. */
public interface EventFormat {
  /** One or two lines, without line ends. */
  List<String> lines(Event event);
}
