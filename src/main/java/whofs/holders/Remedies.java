package whofs.holders;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.error.Wording;
import whofs.holders.Dependant.Kind;
import whofs.holders.Dependant.Tie;
import whofs.linux.Posix;
import whofs.linux.Users;
import whofs.process.Membership;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.process.Scripts;

/** Chooses the mildest command that makes a process let go of a mount. whofs only shows it. */
final class Remedies {

  /** Whoever owns a group names those inside it, so a name could pass for an option or a glob. */
  private static final Pattern SERVICE = Pattern.compile("\\w[\\w:.@\\\\-]*\\.service");

  private static final Pattern CONTAINER =
      Pattern.compile("(docker|libpod)-([0-9a-f]{12})[0-9a-f]{52}\\.scope");
  private static final long SIGTTOU_BIT = 1L << 21;

  // The columns of /proc/PID/stat, counted from the one after the name
  private static final int SESSION = 3;
  private static final int START_TIME = 19;

  private final Map<Membership, Origin> eldest = new HashMap<>();

  /** Where a process comes from. */
  private record Origin(long started, long session, @Nullable String program) {
    static @Nullable Origin of(int pid) {
      List<String> columns = Proc.statFields(pid, "stat");
      if (columns == null) {
        return null;
      }

      return new Origin(
          Long.parseLong(columns.get(START_TIME)),
          Long.parseLong(columns.get(SESSION)),
          Proc.link(pid, "exe"));
    }
  }

  /** Null for an init other than systemd, which must not be killed. */
  @Nullable String commandFor(int pid, String comm, Membership units, List<Tie> ties) {
    if (Scripts.isShell(comm) && isInteractive(pid)) {
      // Such a shell ignores SIGTERM.
      return ties.size() == 1 && ties.get(0).kind() == Kind.WORKING_DIRECTORY
          ? "cd " + Wording.shellWord(ties.get(0).path()) + "  # in that shell"
          : "kill -HUP " + pid;
    }
    String restart = restartOf(units, Posix.uid());
    boolean isService = String.valueOf(units.innermost()).endsWith(".service");
    if (restart != null && (!isService || isPartOfDaemon(pid, units))) {
      return restart;
    }
    return pid == 1 ? null : "kill " + pid;
  }

  /** How the user {@code asker} restarts a unit. Null for a login session and its like. */
  static @Nullable String restartOf(Membership units, long asker) {
    String unit = units.isUnderUserManager() ? units.userUnit() : units.unit();
    if (unit == null) {
      return null;
    }
    boolean isAnotherUsers = units.isUnderUserManager() && units.managerUid() != asker;
    Matcher container = CONTAINER.matcher(unit);
    if (container.matches() && !isAnotherUsers) {
      return container.group(1).replace("libpod", "podman") + " restart " + container.group(2);
    }
    String systemctl = units.isUnderUserManager() ? "systemctl --user " : "systemctl ";
    if (isAnotherUsers) {
      String name = Users.name(units.managerUid());
      String user = name == null ? Long.toString(units.managerUid()) : name;
      systemctl += "-M " + Wording.shellWord(user + "@") + " ";
    }
    if (unit.equals("init.scope")) {
      return systemctl + "daemon-reexec";
    }
    return SERVICE.matcher(unit).matches()
        ? systemctl + "restart " + Wording.shellWord(unit)
        : null;
  }

  /** A shell that controls jobs reads a terminal, and ignores the signal that would stop it. */
  private static boolean isInteractive(int pid) {
    String input = String.valueOf(Proc.link(pid, "fd/0"));
    ProcessStatus status = ProcessStatus.of(pid);
    return status != null
        && Stream.of("/dev/pts/", "/dev/tty", "/dev/console").anyMatch(input::startsWith)
        && (status.bits("SigIgn") & SIGTTOU_BIT) != 0;
  }

  /**
   * A job of cron or a login through sshd lies in that service too, and outlives its restart. Those
   * have a session and a program of their own, unlike a daemon's workers.
   */
  private boolean isPartOfDaemon(int pid, Membership units) {
    if (eldest.isEmpty()) {
      findEldest();
    }
    Origin own = Origin.of(pid);
    Origin first = eldest.get(units);
    return own != null
        && first != null
        && (own.session() == first.session()
            || (own.program() != null && own.program().equals(first.program())));
  }

  private void findEldest() {
    for (int pid : Proc.pids()) {
      Membership units = Membership.of(pid);
      Origin origin = units.unit() == null ? null : Origin.of(pid);
      if (origin != null) {
        eldest.merge(units, origin, (one, other) -> other.started() < one.started() ? other : one);
      }
    }
  }
}
