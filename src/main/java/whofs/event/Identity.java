package whofs.event;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Who a process is, beyond its name. A number that is not known is {@link Event#UNKNOWN}.
 *
 * @param cmdline the arguments, joined by spaces
 * @param auid the user who logged in, whatever su or sudo did later
 * @param parents nearest first
 * @param script what an interpreter runs, as its command line names it
 * @param containerPid its pid in its own pid namespace, if that is another
 */
public record Identity(
    int ppid,
    @Nullable String exe,
    @Nullable String argv0,
    @Nullable String cmdline,
    long auid,
    @Nullable String tty,
    @Nullable String unit,
    @Nullable String container,
    List<Parent> parents,
    @Nullable String script,
    @Nullable String containerName,
    int containerPid) {
  public static final Identity NONE = withOnlyParents(Event.UNKNOWN, List.of());

  private static final Set<String> USER_SWITCHERS = Set.of("sudo", "su", "doas", "pkexec");
  private static final int MAX_PARENT_CMDLINE = 256;

  /** An ancestor of a process. Its command line is shortened. */
  public record Parent(
      int pid, String comm, long uid, @Nullable String cmdline, @Nullable String script) {
    public Parent {
      if (cmdline != null && cmdline.codePointCount(0, cmdline.length()) > MAX_PARENT_CMDLINE) {
        cmdline = cmdline.substring(0, cmdline.offsetByCodePoints(0, MAX_PARENT_CMDLINE));
      }
    }

    public boolean switchesUser() {
      return USER_SWITCHERS.contains(comm);
    }
  }

  /**
   * Returns the identity of a child of this process. The pid, comm and uid are the parent's. {@code
   * isCopy} means that the child still runs this process's program; otherwise only the child's
   * ancestors are known.
   */
  public Identity ofChild(int pid, String comm, long uid, boolean isCopy) {
    List<Parent> line = new ArrayList<>(List.of(new Parent(pid, comm, uid, cmdline, script)));
    line.addAll(parents);
    return isCopy
        ? new Identity(
            pid,
            exe,
            argv0,
            cmdline,
            auid,
            tty,
            unit,
            container,
            line,
            script,
            containerName,
            Event.UNKNOWN)
        : withOnlyParents(pid, line);
  }

  public Identity withLineage(@Nullable String ownScript, List<Parent> ancestors) {
    return new Identity(
        ppid,
        exe,
        argv0,
        cmdline,
        auid,
        tty,
        unit,
        container,
        ancestors,
        ownScript,
        containerName,
        containerPid);
  }

  Identity withoutCommandLines() {
    List<Parent> bare =
        parents.stream()
            .map(each -> new Parent(each.pid, each.comm, each.uid, null, each.script))
            .toList();
    return new Identity(
        ppid,
        exe,
        argv0,
        null,
        auid,
        tty,
        unit,
        container,
        bare,
        script,
        containerName,
        containerPid);
  }

  private static Identity withOnlyParents(int ppid, List<Parent> parents) {
    int unknown = Event.UNKNOWN;
    return new Identity(
        ppid, null, null, null, unknown, null, null, null, parents, null, null, unknown);
  }

  /**
   * The uid of the user who logged in. If the system records no auid, this is the user who ran the
   * outermost sudo, su, doas or pkexec.
   */
  public long login() {
    long login = auid;
    for (int i = 0; auid == Event.UNKNOWN && i + 1 < parents.size(); i++) {
      if (parents.get(i).switchesUser()) {
        login = parents.get(i + 1).uid();
      }
    }
    return login;
  }

  /** The process's own script, or else the script of the nearest ancestor that has one. */
  public @Nullable String nearestScript() {
    return script != null
        ? script
        : parents.stream().map(Parent::script).filter(Objects::nonNull).findFirst().orElse(null);
  }
}
