package whofs.server;

import java.util.List;
import jnr.constants.platform.Signal;
import whofs.linux.CachedStat;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Posix;

/**
 * The shell script that started a server and that the user's shell waits for. It passes signals on,
 * and exits with the server's status, or as soon as the server releases it.
 */
public final class Launcher {
  private static final int NONE = -1;

  private int pid = Integer.getInteger("whofs.launcher", NONE);
  private final List<Fd> inherited = pid == NONE ? List.of() : inheritedDescriptors();

  /**
   * Marks the shell's descriptors close-on-exec, so that a child which outlives the command, such
   * as the crash guard, does not hold them.
   */
  Launcher() {
    for (Fd each : inherited) {
      try {
        each.closeOnExec();
      } catch (ErrnoException e) {
        // It is closed already.
      }
    }
  }

  boolean is(int other) {
    return other == pid;
  }

  /**
   * Whether the script was killed outright, as by SIGKILL. The user then meant to end the server
   * too.
   */
  boolean hasDied() {
    return pid != NONE && Posix.parentPid() != pid;
  }

  /**
   * Gives the user the prompt back, and lets go of their terminal and pipes. The script exits with
   * 1 if the run {@code hasFailed}.
   */
  void release(boolean hasFailed) throws ErrnoException {
    if (pid == NONE) {
      return;
    }
    try (Fd nothing = Fd.CWD.open("/dev/null", Flags.O_RDWR)) {
      nothing.replace(Fd.STDIN);
      nothing.replace(Fd.STDOUT);
      nothing.replace(Fd.STDERR);
      for (Fd each : inherited) {
        nothing.replace(each);
      }
    }
    if (!hasDied()) {
      Posix.send(pid, hasFailed ? Signal.SIGUSR2 : Signal.SIGUSR1);
    }
    pid = NONE;
  }

  /**
   * Returns the descriptors above stderr that were inherited from the user's shell. A server that
   * kept them would keep a lock, a pipe or a file busy.
   */
  private List<Fd> inheritedDescriptors() {
    try {
      return Directories.list("/proc/" + pid + "/fd").stream()
          .map(entry -> Fd.borrow(Integer.parseInt(entry.name())))
          .filter(each -> each.number() > Fd.STDERR.number())
          .filter(this::isSharedWithLauncher)
          .toList();
    } catch (ErrnoException e) {
      return List.of();
    }
  }

  private boolean isSharedWithLauncher(Fd own) {
    try {
      return own.isInheritable()
          && CachedStat.of("/proc/" + pid + "/fd/" + own.number())
              .stat()
              .isSameFile(CachedStat.of(own.procPath()).stat());
    } catch (ErrnoException e) {
      return false;
    }
  }
}
