package whofs.process;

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
    String stat = Proc.read(tid, "task/" + tid + "/stat");
    if (stat == null || stat.isEmpty()) {
      return new ThreadState(false, 0);
    }
    String[] fields = stat.substring(stat.lastIndexOf(')') + 2).split(" ", -1);
    return new ThreadState(
        fields[0].equals("R") || fields[0].equals("D"), Long.parseLong(fields[UTIME_FIELD]));
  }
}
