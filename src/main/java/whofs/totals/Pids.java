package whofs.totals;

import java.util.Arrays;
import whofs.event.Event;

/**
 * The sorted pids of one row's processes. At most {@link #LIMIT} are kept, or memory would grow
 * with the log.
 */
public final class Pids {
  public static final int LIMIT = 1000;

  private int[] sorted = new int[2];
  private int count;
  public boolean overflowed;

  public void add(int pid) {
    int found = Arrays.binarySearch(sorted, 0, count, pid);
    if (found >= 0 || pid == Event.UNKNOWN) {
      return;
    }
    if (count == LIMIT) {
      overflowed = true;
      return;
    }
    if (count == sorted.length) {
      sorted = Arrays.copyOf(sorted, 2 * count);
    }
    int at = -found - 1;
    System.arraycopy(sorted, at, sorted, at + 1, count++ - at);
    sorted[at] = pid;
  }

  public long[] toArray() {
    return Arrays.stream(sorted, 0, count).asLongStream().toArray();
  }

  /** {@code 812}, {@code 812,815}, or {@code 812+7} for seven more. */
  public String describe() {
    if (overflowed) {
      return sorted[0] + "+many";
    }
    return switch (count) {
      case 0 -> "?";
      case 1 -> Integer.toString(sorted[0]);
      case 2 -> sorted[0] + "," + sorted[1];
      default -> sorted[0] + "+" + (count - 1);
    };
  }

  void addAll(Pids other) {
    overflowed |= other.overflowed;
    Arrays.stream(other.sorted, 0, other.count).forEach(this::add);
  }

  int count() {
    return count;
  }
}
