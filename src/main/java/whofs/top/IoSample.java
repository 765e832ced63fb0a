package whofs.top;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.process.Proc;

/**
 * A process's counters in /proc/PID/io at one moment.
 *
 * @param whole those of the process, which include its exited threads and the children that it has
 *     waited for
 * @param threads the sum of those of its living threads
 * @param reapedBefore its children's page faults, which rise with each child that it waits for,
 *     from just before the counters were read
 * @param reapedAfter the same from just after
 */
record IoSample(Bytes whole, Bytes threads, long reapedBefore, long reapedAfter) {
  static final IoSample AT_BIRTH = new IoSample(Bytes.NONE, Bytes.NONE, 0, 0);

  private static final int CMINFLT_FIELD = 8;
  private static final int NUM_THREADS_FIELD = 17;

  /**
   * @param written by system calls, to anything
   * @param stored what it has caused to be written to a disk, in whole pages, and by any means
   */
  record Bytes(long written, long read, long stored) {
    static final Bytes NONE = new Bytes(0, 0, 0);

    static @Nullable Bytes of(int pid, String file) {
      String text = Proc.read(pid, file);
      return text == null || text.isEmpty()
          ? null
          : new Bytes(number(text, "wchar"), number(text, "rchar"), number(text, "write_bytes"));
    }

    private static long number(String counters, String name) {
      return Long.parseLong(Proc.field(counters, name));
    }

    Bytes plus(Bytes other) {
      return new Bytes(written + other.written, read + other.read, stored + other.stored);
    }

    Bytes beyond(Bytes other) {
      return new Bytes(
          Math.max(written - other.written, 0),
          Math.max(read - other.read, 0),
          Math.max(stored - other.stored, 0));
    }
  }

  /**
   * Returns the process's next sample, which is this one if it has done nothing. Null if it is
   * gone.
   */
  @Nullable IoSample next(int pid) {
    if (whole.equals(Bytes.of(pid, "io"))) {
      return this;
    }
    List<String> before = Proc.statFields(pid, "stat");
    Bytes now = Bytes.of(pid, "io");
    List<String> after = Proc.statFields(pid, "stat");
    if (before == null || now == null || after == null) {
      return null;
    }
    long reaped = Long.parseLong(after.get(CMINFLT_FIELD));
    boolean isAlone = reaped == 0 && after.get(NUM_THREADS_FIELD).equals("1");
    return new IoSample(
        now, isAlone ? now : sumOfThreads(pid), Long.parseLong(before.get(CMINFLT_FIELD)), reaped);
  }

  /** What the process itself has done since an earlier sample. */
  Bytes since(IoSample earlier) {
    return reapedAfter == earlier.reapedBefore
        ? whole.beyond(earlier.whole)
        : threads.beyond(earlier.threads);
  }

  private static Bytes sumOfThreads(int pid) {
    Bytes sum = Bytes.NONE;
    for (int thread : Proc.threads(pid)) {
      Bytes own = Bytes.of(pid, "task/" + thread + "/io");
      sum = own == null ? sum : sum.plus(own);
    }
    return sum;
  }
}
