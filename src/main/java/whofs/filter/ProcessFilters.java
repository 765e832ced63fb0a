package whofs.filter;

import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.text.Names;

/** Filters on where a process comes from: its ancestors, its systemd unit and its login user. */
public final class ProcessFilters {
  private static final int COMM_BYTES = 15;

  private ProcessFilters() {}

  /** Matches if the process or one of its ancestors has this pid, name, first name or script. */
  public static Predicate<Event> under(String wanted) {
    int pid = wanted.matches("[0-9]{1,9}") ? Integer.parseInt(wanted) : Integer.MIN_VALUE;
    String comm = asComm(wanted);
    return event -> {
      Caller caller = event.caller();
      Identity identity = caller.identityOrNone();
      return caller.pid() == pid
          || identity.ppid() == pid
          || comm.equals(caller.comm())
          || comm.equals(identity.firstComm())
          || isScript(identity.script(), wanted)
          || identity.parents().stream()
              .anyMatch(
                  parent ->
                      parent.pid() == pid
                          || parent.comm().equals(comm)
                          || comm.equals(parent.firstComm())
                          || isScript(parent.script(), wanted));
    };
  }

  /** Extends a test of an event's caller to its sender, and to any of its candidates. */
  public static Predicate<Event> orAnyOrigin(Predicate<Event> test) {
    return event ->
        test.test(event)
            || (event.content().hasOrigins()
                && event.content().origins().stream().map(event::withCaller).anyMatch(test));
  }

  /** As {@link #orAnyOrigin}, for an exclusion, which must hold for every candidate. */
  public static Predicate<Event> orEveryOrigin(Predicate<Event> test) {
    return event ->
        test.test(event)
            || (event.content().hasOrigins()
                && event.content().origins().stream().map(event::withCaller).allMatch(test));
  }

  /** Matches a process in this systemd unit. As in systemctl, the suffix ".service" is optional. */
  public static Predicate<Event> inUnit(String name) {
    return event -> {
      String unit = event.caller().identityOrNone().unit();
      return name.equals(unit) || (name + ".service").equals(unit);
    };
  }

  public static Predicate<Event> loggedInAs(long uid) {
    return event -> event.caller().identityOrNone().login() == uid;
  }

  /**
   * Truncates a name to the 15 bytes that the kernel keeps as a task's comm (TASK_COMM_LEN - 1).
   */
  public static String asComm(String name) {
    byte[] bytes = Names.encode(name);
    return Names.decode(bytes, 0, Math.min(bytes.length, COMM_BYTES));
  }

  private static boolean isScript(@Nullable String script, String wanted) {
    return script != null && (script.equals(wanted) || script.endsWith("/" + wanted));
  }
}
