package whofs.filter;

import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.text.Names;

/** Conditions on who stands behind a process. */
public final class Lineage {
  private static final int COMM_BYTES = 15;

  private Lineage() {}

  /** The process or one of its parents has this pid, name or script. */
  public static Predicate<Event> under(String wanted) {
    int pid = wanted.matches("[0-9]{1,9}") ? Integer.parseInt(wanted) : Integer.MIN_VALUE;
    String comm = asComm(wanted);
    return event -> {
      Caller caller = event.caller();
      Identity identity = caller.identityOrNone();
      return caller.pid() == pid
          || identity.ppid() == pid
          || comm.equals(caller.comm())
          || isScript(identity.script(), wanted)
          || identity.parents().stream()
              .anyMatch(
                  parent ->
                      parent.pid() == pid
                          || parent.comm().equals(comm)
                          || isScript(parent.script(), wanted));
    };
  }

  /** As for systemctl, a bare name is a service's. */
  public static Predicate<Event> inUnit(String name) {
    return event -> {
      String unit = event.caller().identityOrNone().unit();
      return name.equals(unit) || (name + ".service").equals(unit);
    };
  }

  public static Predicate<Event> loggedInAs(long uid) {
    return event -> event.caller().identityOrNone().login() == uid;
  }

  /** As much of a name as the kernel keeps. */
  public static String asComm(String name) {
    byte[] bytes = Names.encode(name);
    return Names.decode(bytes, 0, Math.min(bytes.length, COMM_BYTES));
  }

  private static boolean isScript(@Nullable String script, String wanted) {
    return script != null && (script.equals(wanted) || script.endsWith("/" + wanted));
  }
}
