package whofs.linux;

import java.util.ArrayList;
import java.util.List;

/**
 * A lock on bytes of a file, or the lack of one.
 *
 * @param last the last byte that it covers
 */
public record LockRange(int type, long first, long last) {
  static final int F_RDLCK = 0;
  public static final int F_WRLCK = 1;
  public static final int F_UNLCK = 2;

  /** As a last byte, it stands for the end of the file, however far that grows. */
  static final long END = Long.MAX_VALUE;

  public static final LockRange NONE = new LockRange(F_UNLCK, 0, END);

  public boolean isUnlock() {
    return type == F_UNLCK;
  }

  /** Whether two owners cannot have these at once. */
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
