package whofs.linux;

import java.time.Duration;

/**
 * A reference to one process, which never comes to mean a later process with the same pid. The
 * descriptor is the process's directory in /proc, which pidfd_send_signal(2) accepts as a pidfd.
 */
public final class ProcessFd implements AutoCloseable {
  private static final Duration POLL = Duration.ofMillis(10);

  private final Fd directory;

  public ProcessFd(int pid) throws ErrnoException {
    directory = Fd.CWD.open("/proc/" + pid, Flags.O_RDONLY | Flags.O_DIRECTORY);
  }

  public void kill() throws ErrnoException {
    send(Tasks.SIGKILL);
  }

  /** Sends a signal. Does nothing if the process has gone. */
  public void send(int signal) throws ErrnoException {
    long result = Syscall.PIDFD_SEND_SIGNAL.attempt(directory.number(), signal, 0, 0, 0);
    if (result < 0 && result != -Errno.ESRCH) {
      throw new ErrnoException((int) -result);
    }
  }

  /**
   * Waits until every thread has exited, since only then are the process's descriptors closed.
   * Returns false on timeout.
   */
  public boolean awaitExit(Duration timeout) {
    long start = System.nanoTime();
    while (!hasExited()) {
      if (System.nanoTime() - start >= timeout.toNanos()) {
        return false;
      }
      Threads.pause(POLL);
    }
    return true;
  }

  /**
   * A process whose first thread has exited shows as a zombie, but counts only once its others have
   * too.
   */
  public boolean hasExited() {
    try {
      String status = Io.readFile(directory.procPath() + "/status");
      return status.contains("\nState:\tZ") && status.contains("\nThreads:\t1\n");
    } catch (ErrnoException e) {
      return true;
    }
  }

  @Override
  public void close() {
    directory.close();
  }
}
