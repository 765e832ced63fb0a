package whofs.filter.loggedfs;

import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;

/**
 * One include or exclude element. Actions and results are few, so their patterns were tried on each
 * beforehand. A null search accepts everything.
 *
 * @param uid as C's int holds it, or {@link #ANY_USER}
 */
record Rule(
    Set<String> actions,
    Set<String> results,
    int uid,
    @Nullable Predicate<String> path,
    @Nullable Predicate<String> command) {
  static final int ANY_USER = -1;
  static final String SUCCESS = "SUCCESS";
  static final String FAILURE = "FAILURE";

  boolean matches(Event event, String action) {
    return actions.contains(action)
        && results.contains(event.failed() ? FAILURE : SUCCESS)
        && (uid == ANY_USER || uid == (int) event.caller().uid())
        && (path == null || path.test(event.path()))
        && (command == null || command.test(commandLine(event.caller())));
  }

  boolean mayMatch(String file, String action) {
    return actions.contains(action) && (path == null || path.test(file));
  }

  /** Whoever the caller is, and whatever the result. */
  boolean mustMatch(String file, String action) {
    return uid == ANY_USER
        && command == null
        && results.contains(SUCCESS)
        && results.contains(FAILURE)
        && mayMatch(file, action);
  }

  private static String commandLine(Caller caller) {
    Identity identity = caller.identityOrNone();
    String line = identity.cmdline() == null ? caller.comm() : identity.cmdline();
    return line == null ? "" : line;
  }
}
