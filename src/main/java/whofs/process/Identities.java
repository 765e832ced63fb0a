package whofs.process;

import java.util.ArrayList;
import java.util.List;
import whofs.event.Event;
import whofs.event.Identity;

/** Completes a process's identity from /proc. */
public final class Identities {
  private static final int MAX_PARENTS = 32;
  private static final String NO_LOGIN = "4294967295";

  private Identities() {}

  /** It reads the command lines of the parents, and so can wait as {@link ProcessImage} can. */
  public static Identity of(int pid, ProcessImage image) {
    return read(pid, image, true);
  }

  /** From the parts of /proc that never wait. */
  static Identity withoutImages(int pid) {
    return read(pid, ProcessImage.UNKNOWN, false);
  }

  /**
   * The same process, with the parent, the path of the control group and the login that the kernel
   * has given.
   */
  public static Identity placed(Identity known, int ppid, String cgroup, long auid) {
    String container = Cgroups.container("0::" + cgroup);
    // Without the unified hierarchy, only /proc knows the groups.
    boolean tells = !cgroup.equals("/");
    return new Identity(
        ppid,
        known.exe(),
        known.argv0(),
        known.cmdline(),
        auid,
        known.tty(),
        tells ? Cgroups.unit("0::" + cgroup) : known.unit(),
        tells ? container : known.container(),
        known.parents(),
        known.script(),
        container != null ? ContainerNames.of(container) : known.containerName(),
        known.containerPid());
  }

  private static Identity read(int pid, ProcessImage image, boolean mayWait) {
    ProcessStatus status = ProcessStatus.of(pid);
    int ppid = status == null ? Event.UNKNOWN : status.parentPid();
    String login = Proc.read(pid, "loginuid");
    String cgroups = Proc.read(pid, "cgroup");
    String container = cgroups == null ? null : Cgroups.container(cgroups);
    return new Identity(
        ppid,
        image.exe(),
        image.argv0(),
        image.cmdline(),
        login == null || login.isEmpty() || login.equals(NO_LOGIN)
            ? Event.UNKNOWN
            : Long.parseLong(login),
        image.tty(),
        cgroups == null ? null : Cgroups.unit(cgroups),
        container,
        ancestorsFrom(ppid, mayWait),
        image.script(),
        container != null && mayWait ? ContainerNames.of(container) : null,
        status == null ? Event.UNKNOWN : status.innerPid());
  }

  private static List<Identity.Parent> ancestorsFrom(int nearest, boolean mayWait) {
    List<Identity.Parent> parents = new ArrayList<>();
    int pid = nearest;
    while (pid > 0 && parents.size() < MAX_PARENTS) {
      ProcessStatus status = ProcessStatus.of(pid);
      if (status == null) {
        break;
      }
      String arguments = mayWait ? ProcessImage.arguments(pid) : null;
      parents.add(
          new Identity.Parent(
              pid,
              status.comm(),
              status.uid(),
              arguments == null ? null : arguments.replace('\0', ' '),
              ProcessImage.scriptIn(arguments)));
      pid = status.parentPid();
    }
    return parents;
  }
}
