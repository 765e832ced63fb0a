package whofs.linux;

import java.util.function.BooleanSupplier;

/**
 * Lets other threads interrupt one thread's blocking system call with a signal, so that the call
 * fails with EINTR. {@link Thread#interrupt} does not reach a thread in a native call.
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

  /**
   * Creates the calling thread's interrupter. While {@code wanted} is false, {@link Syscall}
   * restarts an interrupted call, so a late signal does no harm.
   */
  public static Interrupter ofThisThread(BooleanSupplier wanted) {
    Interrupter interrupter = new Interrupter(wanted);
    OF_THREAD.set(interrupter);
    return interrupter;
  }

  /** Whether the calling thread has been asked to abandon its current work. */
  public static boolean isWanted() {
    Interrupter own = OF_THREAD.get();
    return own != null && own.wanted.getAsBoolean();
  }

  /**
   * Signals the thread. The signal has no effect if the thread has not yet entered its system call,
   * so the caller must repeat it.
   */
  public void signal() {
    Syscall.TGKILL.attempt(pid, tid, SIGNAL, 0, 0);
  }
}
