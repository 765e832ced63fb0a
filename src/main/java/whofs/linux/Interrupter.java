package whofs.linux;

import java.util.function.BooleanSupplier;

/**
 * Lets other threads end one thread's wait in a system call, which then fails with EINTR. Java's
 * own interrupt does not reach such a wait.
 */
public final class Interrupter {
  /** A real-time signal that neither Java nor the C library uses. */
  private static final int SIGNAL = 50;

  private static final ThreadLocal<Interrupter> OF_THREAD = new ThreadLocal<>();

  private final int pid = Posix.pid();
  private final int tid = Threads.currentId();
  private final BooleanSupplier wanted;

  static {
    // The handler has only to exist, so any harmless C function serves.
    NativeFunction.call(
        NativeFunction.inLibc("signal"), SIGNAL, NativeFunction.inLibc("getpid"), 0, 0);
    NativeFunction.call(NativeFunction.inLibc("siginterrupt"), SIGNAL, 1, 0, 0);
  }

  private Interrupter(BooleanSupplier wanted) {
    this.wanted = wanted;
  }

  /** While {@code wanted} is false the thread resumes its call, so a late signal does no harm. */
  public static Interrupter ofThisThread(BooleanSupplier wanted) {
    Interrupter interrupter = new Interrupter(wanted);
    OF_THREAD.set(interrupter);
    return interrupter;
  }

  /** Whether the calling thread is meant to give up what it is doing. */
  public static boolean isWanted() {
    Interrupter own = OF_THREAD.get();
    return own != null && own.wanted.getAsBoolean();
  }

  /** It is lost on a thread that has yet to start waiting, so repeat it. */
  public void signal() {
    Syscall.TGKILL.attempt(pid, tid, SIGNAL, 0, 0);
  }
}
