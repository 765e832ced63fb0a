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
 * @param remote the address of the ssh or Samba client that it works for
 * @param firstComm the name that its program started with, if it has renamed itself since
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
    int containerPid,
    @Nullable String remote,
    @Nullable String firstComm) {
  public static final Identity NONE = new Builder().build();

  public static final int MAX_PARENTS = 32;

  private static final Set<String> USER_SWITCHERS = Set.of("sudo", "su", "doas", "pkexec");
  private static final int MAX_PARENT_CMDLINE = 256;

  /** An ancestor of a process. Its command line is shortened. */
  public record Parent(
      int pid,
      String comm,
      long uid,
      @Nullable String cmdline,
      @Nullable String script,
      @Nullable String firstComm) {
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
   * ancestors and its client are known.
   */
  public Identity ofChild(int pid, String comm, long uid, boolean isCopy) {
    List<Parent> line = new ArrayList<>();
    line.add(new Parent(pid, comm, uid, cmdline, script, firstComm));
    parents.stream().limit(MAX_PARENTS - 1).forEach(line::add);
    Builder child = isCopy ? toBuilder().containerPid(Event.UNKNOWN) : new Builder().remote(remote);
    return child.ppid(pid).parents(line).build();
  }

  Identity withoutCommandLines() {
    List<Parent> bare =
        parents.stream()
            .map(
                each ->
                    new Parent(each.pid, each.comm, each.uid, null, each.script, each.firstComm))
            .toList();
    return toBuilder().cmdline(null).parents(bare).build();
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

  public Builder toBuilder() {
    return new Builder()
        .ppid(ppid)
        .exe(exe)
        .argv0(argv0)
        .cmdline(cmdline)
        .auid(auid)
        .tty(tty)
        .unit(unit)
        .container(container)
        .parents(parents)
        .script(script)
        .containerName(containerName)
        .containerPid(containerPid)
        .remote(remote)
        .firstComm(firstComm);
  }

  /** Collects what is known. Each setter is named after its field. */
  public static final class Builder {
    private int ppid = Event.UNKNOWN;
    private @Nullable String exe;
    private @Nullable String argv0;
    private @Nullable String cmdline;
    private long auid = Event.UNKNOWN;
    private @Nullable String tty;
    private @Nullable String unit;
    private @Nullable String container;
    private List<Parent> parents = List.of();
    private @Nullable String script;
    private @Nullable String containerName;
    private int containerPid = Event.UNKNOWN;
    private @Nullable String remote;
    private @Nullable String firstComm;

    public Builder ppid(int value) {
      ppid = value;
      return this;
    }

    public Builder exe(@Nullable String value) {
      exe = value;
      return this;
    }

    public Builder argv0(@Nullable String value) {
      argv0 = value;
      return this;
    }

    public Builder cmdline(@Nullable String value) {
      cmdline = value;
      return this;
    }

    public Builder auid(long value) {
      auid = value;
      return this;
    }

    public Builder tty(@Nullable String value) {
      tty = value;
      return this;
    }

    public Builder unit(@Nullable String value) {
      unit = value;
      return this;
    }

    public Builder container(@Nullable String value) {
      container = value;
      return this;
    }

    public Builder parents(List<Parent> value) {
      parents = value;
      return this;
    }

    public Builder script(@Nullable String value) {
      script = value;
      return this;
    }

    public Builder containerName(@Nullable String value) {
      containerName = value;
      return this;
    }

    public Builder containerPid(int value) {
      containerPid = value;
      return this;
    }

    public Builder remote(@Nullable String value) {
      remote = value;
      return this;
    }

    public Builder firstComm(@Nullable String value) {
      firstComm = value;
      return this;
    }

    public Identity build() {
      return new Identity(
          ppid,
          exe,
          argv0,
          cmdline,
          auid,
          tty,
          unit,
          container,
          parents,
          script,
          containerName,
          containerPid,
          remote,
          firstComm);
    }
  }
}
