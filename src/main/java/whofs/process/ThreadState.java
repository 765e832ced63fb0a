package whofs.process;

import java.util.List;

/**
 * What a thread is doing.
 *
 * @param isBusy it is running, ready to, or in a wait that no signal ends
 * @param userTicks its time outside the kernel, in hundredths of a second
 */
public record ThreadState(boolean isBusy, long userTicks) {
  /** In /proc/PID/stat, counted from the state. */
  private static final int UTIME_FIELD = 11;

  /** One that has gone is not busy. */
  public static ThreadState of(int tid) {
    List<String> fields = Proc.statFields(tid, "task/" + tid + "/stat");
    if (fields == null) {
      return new ThreadState(false, 0);
    }

    return new ThreadState(
        fields.get(0).equals("R") || fields.get(0).equals("D"),
        Long.parseLong(fields.get(UTIME_FIELD)));
  }
}
