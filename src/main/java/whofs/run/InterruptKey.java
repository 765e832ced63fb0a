package whofs.run;

import java.util.List;
import jnr.constants.platform.Signal;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Posix;
import whofs.linux.Spawn;
import whofs.linux.Stat;
import whofs.linux.Tasks;
import whofs.linux.Threads;
import whofs.process.Proc;
import whofs.process.ProcessStatus;

/**
 * Lets Ctrl-C end the watch without reaching the processes that a command has left in whofs's own
 * process group. whofs cannot leave a group that it leads. So it gives the terminal to a child in a
 * new group, which does nothing but die of SIGINT.
 */
final class InterruptKey {
  private final Spawn.@Nullable Piped child;
  private @Nullable Integer ownGroup;

  private InterruptKey(Spawn.@Nullable Piped child) {
    this.child = child;
  }

  /**
   * Call it before the source starts, so that the child is not followed. The child ends when whofs
   * does.
   */
  static InterruptKey prepare(boolean hasCommand) throws ErrnoException {
    // In a pipeline, a pager may need the terminal.
    if (!hasCommand
        || Proc.foregroundGroup(Posix.pid()) == null
        || Fd.STDOUT.stat().type() == Stat.S_IFIFO
        || Fd.STDERR.stat().type() == Stat.S_IFIFO) {
      return new InterruptKey(null);
    }
    return new InterruptKey(
        new Spawn(List.of("cat"), List.of())
            .inNewGroup()
            .withSignals(-1, Inheritance.bitOf(Signal.SIGTSTP.intValue()))
            .startOnPipe());
  }

  /**
   * Takes the terminal, if Ctrl-C would otherwise reach one of these processes. Returns whether
   * they are safe from it.
   */
  boolean protect(List<Integer> pids, Runnable onInterrupt) throws ErrnoException {
    Spawn.Piped idler = child;
    if (pids.stream().noneMatch(InterruptKey::isExposed)) {
      return true;
    }
    ownGroup = idler == null ? null : Proc.foregroundGroup(Posix.pid());
    if (idler == null
        || ownGroup == null
        || !Threads.tryStartTask("whofs-key", () -> await(idler.pid(), onInterrupt))) {
      return false;
    }
    // The kernel stops the whole group when one of it reads the terminal from the background.
    Posix.setIgnored(Signal.SIGTTIN.intValue(), true);
    Posix.giveTerminalTo(idler.pid());
    return true;
  }

  /** Gives the terminal back. */
  void release() throws ErrnoException {
    if (ownGroup != null) {
      Posix.giveTerminalTo(ownGroup);
    }
  }

  private static boolean isExposed(int pid) {
    ProcessStatus status = Proc.foregroundGroup(pid) == null ? null : ProcessStatus.of(pid);
    return status != null
        && (status.bits("SigIgn") & Inheritance.bitOf(Signal.SIGINT.intValue())) == 0;
  }

  private static void await(int pid, Runnable then) {
    try {
      Tasks.await(pid);
    } catch (ErrnoException e) {
      // The child has gone already.
    }
    then.run();
  }
}
