package whofs.cli;

import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Posix;

/**
 * The shell script that started a server and that the user's shell waits for. It passes signals on,
 * and exits with the server's status, or with 0 as soon as the server releases it.
 */
final class Launcher {
  private static final int NONE = -1;

  private int pid = Integer.getInteger("whofs.launcher", NONE);

  /** Whether it was killed outright, which the user meant for whofs as a whole. */
  boolean hasDied() {
    return pid != NONE && Posix.parentPid() != pid;
  }

  /** Gives the user the prompt back, and lets go of their terminal and pipes. */
  void release() throws ErrnoException {
    if (pid == NONE) {
      return;
    }
    try (Fd nothing = Fd.CWD.open("/dev/null", Flags.O_RDWR)) {
      nothing.replace(Fd.STDIN);
      nothing.replace(Fd.STDOUT);
      nothing.replace(Fd.STDERR);
    }
    if (!hasDied()) {
      Posix.sendUserSignal(pid);
    }
    pid = NONE;
  }
}
