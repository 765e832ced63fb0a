package whofs.process;

import java.util.List;
import java.util.Objects;

/**
 * What a thread is doing.
 *
 * @param isRunning it is running or runnable (state R)
 * @param isBlocked it is in an uninterruptible sleep (state D)
 * @param userTicks its time outside the kernel, in hundredths of a second
 * @param systemTicks its time inside the kernel
 */
public record ThreadState(boolean isRunning, boolean isBlocked, long userTicks, long systemTicks) {
  public static final long UNKNOWN = -1;

  /** In /proc/PID/stat, counted from the state. */
  private static final int UTIME_FIELD = 11;

  public boolean isBusy() {
    return isRunning || isBlocked;
  }

  /**
   * Whether the thread has run in user mode since an earlier state. One tick can be mere rounding.
   */
  public boolean hasRunOwnCodeSince(ThreadState earlier) {
    return userTicks > earlier.userTicks + 1;
  }

  /**
   * Whether it has run since an earlier state, in user mode or in the kernel. Two ticks can be mere
   * rounding.
   */
  public boolean hasRunSince(ThreadState earlier) {
    return userTicks + systemTicks > earlier.userTicks + earlier.systemTicks + 2;
  }

  /**
   * How many calls such as read(2) and sendfile(2) the thread has finished, or {@link #UNKNOWN}.
   * Reading this needs the right to ptrace the thread.
   */
  public static long finishedReads(int tid) {
    return Proc.ioCounter(tid, "task/" + tid + "/io", "syscr");
  }

  /**
   * The kernel function in which the thread sleeps, or something that names no function. Reading
   * this needs the right to ptrace the thread.
   */
  public static String waitChannel(int tid) {
    return Objects.requireNonNullElse(Proc.read(tid, "wchan"), "");
  }

  /** Reads a thread's state. A thread that has gone counts as not busy. */
  public static ThreadState of(int tid) {
    List<String> fields = Proc.statFields(tid, "task/" + tid + "/stat");
    if (fields == null) {
      return new ThreadState(false, false, 0, 0);
    }

    return new ThreadState(
        fields.get(0).equals("R"),
        fields.get(0).equals("D"),
        Long.parseLong(fields.get(UTIME_FIELD)),
        Long.parseLong(fields.get(UTIME_FIELD + 1)));
  }
}
