package whofs.process;

import java.util.ArrayList;
import java.util.List;
import whofs.event.Event;
import whofs.event.Identity;

/** Completes a process's identity from the parts of /proc that never wait. */
public final class Identities {
  private static final int MAX_PARENTS = 32;
  private static final String NO_LOGIN = "4294967295";

  private Identities() {}

  public static Identity of(int pid, ProcessImage image) {
    ProcessStatus status = ProcessStatus.of(pid);
    int ppid = status == null ? Event.UNKNOWN : status.parentPid();
    String login = Proc.read(pid, "loginuid");
    String cgroups = Proc.read(pid, "cgroup");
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
        cgroups == null ? null : Cgroups.container(cgroups),
        ancestorsFrom(ppid));
  }

  private static List<Identity.Parent> ancestorsFrom(int nearest) {
    List<Identity.Parent> parents = new ArrayList<>();
    int pid = nearest;
    while (pid > 0 && parents.size() < MAX_PARENTS) {
      ProcessStatus status = ProcessStatus.of(pid);
      String comm = Proc.comm(pid);
      if (status == null || comm == null) {
        break;
      }
      parents.add(new Identity.Parent(pid, comm));
      pid = status.parentPid();
    }
    return parents;
  }
}
