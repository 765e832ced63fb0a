package whofs.source;

import java.util.List;
import java.util.function.Consumer;
import whofs.event.Event;
import whofs.event.Origin;

/**
 * Where a source's events and warnings go, and whether events carry their process's whole identity.
 *
 * @param serverPids the pids of whofs servers, which act only for callers that a source does not
 *     see
 */
public record WatchOutput(
    Consumer<Event> events,
    Consumer<String> warnings,
    Origin origin,
    boolean withIdentity,
    List<Integer> serverPids) {}
