package whofs.holders;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.error.Wording;
import whofs.event.Event;
import whofs.holders.Dependant.Kind;
import whofs.holders.Dependant.Tie;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.linux.Users;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.process.Scripts;
import whofs.process.SystemdUnits;

/**
 * Finds the processes and bind mounts that still depend on servers. It sends no request to a
 * server, which may be stuck.
 */
public final class Dependants {
  /** Programs that do no more than wait for the command that they were given. */
  private static final Set<String> WRAPPERS =
      Set.of("sudo", "doas", "su", "runuser", "pkexec", "timeout");

  private final Map<ServedMount, List<Holder>> watchers;
  private final MountCopies copies = new MountCopies();
  private final Remedies remedies = new Remedies();
  private final Set<Integer> ownPids = pidsOfThisCommand();

  public Dependants(List<ServedMount> servedMounts) {
    this.watchers = MountWatchers.ofEach(servedMounts);
  }

  /**
   * Lists a mount's dependants: the processes by pid, and then any bind mounts. {@code holders} are
   * the processes that have something open through the mount.
   */
  public List<Dependant> of(ServedMount served, List<Holder> holders) {
    List<Holder> watching = watchers.getOrDefault(served, List.of());
    Map<Integer, Set<Tie>> ties = tiesByPid(Stream.concat(holders.stream(), watching.stream()));
    List<Dependant> bindMounts = new ArrayList<>();
    for (MountCopies.Copy copy : copies.of(served)) {
      Tie tie = new Tie(Kind.MOUNT, copy.point());
      if (copy.endsWithItsProcesses()) {
        copy.pids().forEach(pid -> tiesOf(pid, ties).add(tie));
      } else {
        bindMounts.add(new Dependant(Event.UNKNOWN, null, null, List.of(tie), copy.umount()));
      }
    }
    ties.keySet().removeAll(ownPids);
    return Stream.concat(describe(ties, remedies).stream(), bindMounts.stream()).toList();
  }

  /** Turns the given holders into dependants, without searching for others. */
  public static List<Dependant> among(List<Holder> holders) {
    return describe(tiesByPid(holders.stream()), new Remedies());
  }

  private static Map<Integer, Set<Tie>> tiesByPid(Stream<Holder> holders) {
    Map<Integer, Set<Tie>> ties = new TreeMap<>();
    holders.forEach(each -> tiesOf(each.pid(), ties).add(new Tie(Kind.of(each), each.path())));
    return ties;
  }

  private static Set<Tie> tiesOf(int pid, Map<Integer, Set<Tie>> ties) {
    return ties.computeIfAbsent(pid, unused -> new LinkedHashSet<>());
  }

  private static List<Dependant> describe(Map<Integer, Set<Tie>> tiesByPid, Remedies remedies) {
    List<Dependant> found = new ArrayList<>();
    tiesByPid.forEach(
        (pid, set) -> {
          List<Tie> ties = List.copyOf(set);
          SystemdUnits units = SystemdUnits.of(pid);
          String comm = Proc.comm(pid);
          if (comm != null) {
            String command = remedies.commandFor(pid, comm, units, ties);
            found.add(new Dependant(pid, comm, units.innermost(), ties, command));
          }
        });
    return found;
  }

  /**
   * The pids of this process and of wrappers such as sudo that exit with it. They are not listed,
   * since they are gone by the time the user reads the list.
   */
  private static Set<Integer> pidsOfThisCommand() {
    Set<Integer> pids = new HashSet<>(List.of(Posix.pid()));
    int parent = Posix.parentPid();
    while (WRAPPERS.contains(String.valueOf(Proc.comm(parent))) && pids.add(parent)) {
      ProcessStatus status = ProcessStatus.of(parent);
      parent = status == null ? 0 : status.parentPid();
    }
    return pids;
  }

  /** Finds the bind mounts and the copies in other namespaces that outlive an unmount. */
  private static final class MountCopies {
    private final String ownNamespace = String.valueOf(namespaceOf(Posix.pid()));
    private final Map<String, List<Integer>> pidsByNamespace = new LinkedHashMap<>();
    private final Map<String, MountTable> tables = new HashMap<>();

    /**
     * A bind mount of a whofs mount, or a copy of it in another mount namespace.
     *
     * @param pids the processes of its namespace
     * @param endsWithItsProcesses whether the namespace goes away with its processes, as does a
     *     container's or a service's
     */
    record Copy(
        String point, List<Integer> pids, boolean isInOwnNamespace, boolean endsWithItsProcesses) {
      String umount() {
        return "umount -l "
            + (isInOwnNamespace ? "" : "-N " + pids.get(0) + " ")
            + Wording.shellWord(point);
      }
    }

    MountCopies() {
      for (int pid : Proc.pids()) {
        String namespace = namespaceOf(pid);
        if (namespace != null) {
          pidsByNamespace.computeIfAbsent(namespace, unused -> new ArrayList<>()).add(pid);
        }
      }
    }

    /**
     * The copies of a mount. Returns none while the mount itself is attached, since unmounting it
     * propagates to most copies.
     */
    List<Copy> of(ServedMount served) {
      String serverNamespace = String.valueOf(namespaceOf(served.pid()));
      List<String> permanent =
          List.of(serverNamespace, ownNamespace, String.valueOf(namespaceOf(1)));
      List<Copy> copies = new ArrayList<>();
      for (Map.Entry<String, List<Integer>> each : pidsByNamespace.entrySet()) {
        String namespace = each.getKey();
        List<Integer> pids = each.getValue();
        MountTable table = tables.computeIfAbsent(namespace, key -> Proc.mounts(pids.get(0)));
        for (Mount mount : table.mounts()) {
          if (mount.device() != served.device() || !mount.isWhofs()) {
            continue;
          }
          if (namespace.equals(serverNamespace) && mount.point().equals(served.path())) {
            return List.of();
          }
          boolean isSandbox = !permanent.contains(namespace);
          copies.add(new Copy(mount.point(), pids, namespace.equals(ownNamespace), isSandbox));
        }
      }
      return copies;
    }

    private static @Nullable String namespaceOf(int pid) {
      return Proc.link(pid, "ns/mnt");
    }
  }

  /**
   * Chooses the least disruptive command that makes a process release a mount. whofs only shows the
   * command, and never runs it.
   */
  static final class Remedies {

    /**
     * The service names that are safe to put in a command. The owner of a cgroup chooses its
     * children's names, so a name could look like an option or a glob.
     */
    private static final Pattern SERVICE = Pattern.compile("\\w[\\w:.@\\\\-]*\\.service");

    private static final Pattern CONTAINER =
        Pattern.compile("(docker|libpod)-([0-9a-f]{12})[0-9a-f]{52}\\.scope");

    /** The daemons that close and reopen their logs at a signal, and that signal. */
    private static final Map<String, String> REOPENS_LOGS =
        Map.of("rsyslogd", "HUP", "nginx", "USR1");

    private static final long SIGTTOU_BIT = 1L << 21;

    // The columns of /proc/PID/stat, counted from the one after the name
    private static final int SESSION = 3;
    private static final int START_TIME = 19;

    private final Map<SystemdUnits, ProcessStart> oldestByUnit = new HashMap<>();

    /** A process's start time, session id and executable. */
    private record ProcessStart(long started, long session, @Nullable String program) {
      static @Nullable ProcessStart of(int pid) {
        List<String> columns = Proc.statFields(pid, "stat");
        if (columns == null) {
          return null;
        }

        return new ProcessStart(
            Long.parseLong(columns.get(START_TIME)),
            Long.parseLong(columns.get(SESSION)),
            Proc.link(pid, "exe"));
      }
    }

    /**
     * The command to suggest for a process. Null for an init other than systemd, which must not be
     * killed.
     */
    @Nullable String commandFor(int pid, String comm, SystemdUnits units, List<Tie> ties) {
      if (Scripts.isShell(comm) && isInteractive(pid)) {
        // An interactive shell ignores SIGTERM.
        return ties.size() == 1 && ties.get(0).kind() == Kind.WORKING_DIRECTORY
            ? "cd " + Wording.shellWord(ties.get(0).path()) + "  # in that shell"
            : "kill -HUP " + pid;
      }
      String signal = REOPENS_LOGS.get(comm);
      if (signal != null && ties.stream().allMatch(tie -> tie.kind() == Kind.DESCRIPTOR)) {
        return "kill -" + signal + " " + masterOf(pid, comm) + "  # it reopens its logs";
      }
      String restart = restartOf(units, Posix.uid());
      boolean isService = String.valueOf(units.innermost()).endsWith(".service");
      if (restart != null && (!isService || isPartOfDaemon(pid, units))) {
        return restart;
      }
      return pid == 1 ? null : "kill " + pid;
    }

    /**
     * The command with which the user {@code uid} restarts a unit or a container. Null for what
     * should not be restarted, such as a login session.
     */
    static @Nullable String restartOf(SystemdUnits units, long uid) {
      String unit = units.isUnderUserManager() ? units.userUnit() : units.unit();
      if (unit == null) {
        return null;
      }
      boolean isAnotherUsers = units.isUnderUserManager() && units.managerUid() != uid;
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

    /** A worker's master process, which passes a signal on; otherwise the process itself. */
    private static int masterOf(int pid, String comm) {
      ProcessStatus status = ProcessStatus.of(pid);
      return status != null && comm.equals(Proc.comm(status.parentPid()))
          ? status.parentPid()
          : pid;
    }

    /** Whether a shell has job control: its stdin is a terminal, and it ignores SIGTTOU. */
    private static boolean isInteractive(int pid) {
      String input = String.valueOf(Proc.link(pid, "fd/0"));
      ProcessStatus status = ProcessStatus.of(pid);
      return status != null
          && Stream.of("/dev/pts/", "/dev/tty", "/dev/console").anyMatch(input::startsWith)
          && (status.bits("SigIgn") & SIGTTOU_BIT) != 0;
    }

    /**
     * Whether a process belongs to its service's daemon: it shares the session or the executable of
     * the unit's oldest process. A cron job or an ssh login is in the service's cgroup too, but
     * shares neither, and survives a restart.
     */
    private boolean isPartOfDaemon(int pid, SystemdUnits units) {
      if (oldestByUnit.isEmpty()) {
        findOldest();
      }
      ProcessStart own = ProcessStart.of(pid);
      ProcessStart first = oldestByUnit.get(units);
      return own != null
          && first != null
          && (own.session() == first.session()
              || (own.program() != null && own.program().equals(first.program())));
    }

    private void findOldest() {
      for (int pid : Proc.pids()) {
        SystemdUnits units = SystemdUnits.of(pid);
        ProcessStart origin = units.unit() == null ? null : ProcessStart.of(pid);
        if (origin != null) {
          oldestByUnit.merge(
              units, origin, (one, other) -> other.started() < one.started() ? other : one);
        }
      }
    }
  }
}
