package whofs.process;

import java.util.List;

/**
 * What a thread is doing.
 *
 * @param isRunning it is running or runnable (state R)
 * @param isBlocked it is in an uninterruptible sleep (state D)
 * @param userTicks its time outside the kernel, in hundredths of a second
 */
public record ThreadState(boolean isRunning, boolean isBlocked, long userTicks) {
  public static final long UNKNOWN = -1;

  /** In /proc/PID/stat, counted from the state. */
  private static final int UTIME_FIELD = 11;

  /** The names since Linux 5.16, and before it. */
  private static final List<String> PAGE_WAITS =
      List.of("folio_wait_bit", "wait_on_page_bit", "__lock_page");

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
   * How many calls such as read(2) and sendfile(2) the thread has finished, or {@link #UNKNOWN}.
   * Reading this needs the right to ptrace the thread.
   */
  public static long finishedReads(int tid) {
    return Proc.ioCounter(tid, "task/" + tid + "/io", "syscr");
  }

  /**
   * Whether the thread sleeps on the lock of a page, by the kernel function that /proc names.
   * Reading this needs the right to ptrace the thread.
   */
  public static boolean waitsForPage(int tid) {
    String function = Proc.read(tid, "wchan");
    return function != null && PAGE_WAITS.stream().anyMatch(function::startsWith);
  }

  /** Reads a thread's state. A thread that has gone counts as not busy. */
  public static ThreadState of(int tid) {
    List<String> fields = Proc.statFields(tid, "task/" + tid + "/stat");
    if (fields == null) {
      return new ThreadState(false, false, 0);
    }

    return new ThreadState(
        fields.get(0).equals("R"),
        fields.get(0).equals("D"),
        Long.parseLong(fields.get(UTIME_FIELD)));
  }
}
