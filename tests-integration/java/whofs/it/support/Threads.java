package whofs.it.support;

import java.io.File;
import java.util.Arrays;
import java.util.List;

/** What /proc says of a process's threads. */
public final class Threads {
  private Threads() {}

  /** One file, such as {@code status} or {@code wchan}, of each thread. */
  public static List<String> read(long pid, String file) {
    String[] ids = new File("/proc/" + pid + "/task").list();
    return Arrays.stream(ids == null ? new String[0] : ids)
        .map(id -> Processes.read(pid, "task/" + id + "/" + file))
        .toList();
  }

  /** How many are in a state such as {@code R} or {@code D}. */
  public static long inState(long pid, String state) {
    return read(pid, "status").stream().filter(text -> text.contains("\nState:\t" + state)).count();
  }
}
