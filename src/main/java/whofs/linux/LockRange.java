package whofs.linux;

import java.util.ArrayList;
import java.util.List;

/**
 * A byte-range lock, or with the type F_UNLCK an unlocked range.
 *
 * @param last the last byte of the range, inclusive
 */
public record LockRange(int type, long first, long last) {
  static final int F_RDLCK = 0;
  public static final int F_WRLCK = 1;
  public static final int F_UNLCK = 2;

  /** The value of {@code last} that means the end of the file, however far the file grows. */
  static final long END = Long.MAX_VALUE;

  public static final LockRange NONE = new LockRange(F_UNLCK, 0, END);

  public boolean isUnlock() {
    return type == F_UNLCK;
  }

  /** Whether the two locks conflict when they have different owners. */
  public boolean excludes(LockRange other) {
    return !isUnlock()
        && !other.isUnlock()
        && (type == F_WRLCK || other.type == F_WRLCK)
        && first <= other.last
        && other.first <= last;
  }

  /** The open-file-description locks in the text of a descriptor's fdinfo file. */
  static List<LockRange> listedIn(String fdinfo) {
    List<LockRange> ranges = new ArrayList<>();
    for (String line : fdinfo.split("\n", -1)) {
      String[] words = line.split("\\s+", -1);
      if (line.startsWith("lock:") && words[2].equals("OFDLCK")) {
        String last = words[words.length - 1];
        ranges.add(
            new LockRange(
                words[4].equals("WRITE") ? F_WRLCK : F_RDLCK,
                Long.parseLong(words[words.length - 2]),
                last.equals("EOF") ? END : Long.parseLong(last)));
      }
    }
    return ranges;
  }
}
