package whofs.process;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.MountTable;

/** Reads /proc. A process can vanish at any moment, so a failed read is null, not an error. */
public final class Proc {
  private static final String DELETED = " (deleted)";

  /** In /proc/PID/stat, counted from the state. */
  private static final int STARTTIME_FIELD = 19;

  private static final int PGRP_FIELD = 2;
  private static final int TPGID_FIELD = 5;

  private static final long NANOS_A_TICK = 10_000_000;

  private Proc() {}

  public static List<Integer> pids() {
    try {
      return numbersIn("/proc");
    } catch (ErrnoException e) {
      throw UserError.failed("cannot list /proc: " + e.getMessage() + "; mount it");
    }
  }

  /** The ids of a process's threads; none if it has gone. */
  public static List<Integer> threads(int pid) {
    try {
      return numbersIn(path(pid, "task"));
    } catch (ErrnoException e) {
      return List.of();
    }
  }

  /**
   * A thread whose entry in /proc shows the process's files, which that of an exited thread does
   * not. Usually that is the first. Null if there is none, or this user may not look.
   */
  public static @Nullable Integer livingThread(int pid) {
    return link(pid, "cwd") != null
        ? Integer.valueOf(pid)
        : threads(pid).stream()
            .filter(tid -> link(pid, "task/" + tid + "/cwd") != null)
            .findFirst()
            .orElse(null);
  }

  private static List<Integer> numbersIn(String directory) throws ErrnoException {
    List<Integer> numbers = new ArrayList<>();
    for (Directories.Entry entry : Directories.list(directory)) {
      if (Character.isDigit(entry.name().charAt(0))) {
        numbers.add(Integer.valueOf(entry.name()));
      }
    }
    return numbers;
  }

  public static @Nullable String comm(int pid) {
    String line = read(pid, "comm");
    return line == null ? null : withoutLineEnd(line);
  }

  /** The fields of a stat file, counted from the state, which follows the name. */
  public static @Nullable List<String> statFields(int pid, String file) {
    String stat = read(pid, file);
    return stat == null || stat.isEmpty()
        ? null
        : List.of(stat.substring(stat.lastIndexOf(')') + 2).split(" ", -1));
  }

  /**
   * When a process began, in nanoseconds since the boot and to a hundredth of a second; 0 if it has
   * gone.
   */
  static long startTime(int pid) {
    List<String> fields = statFields(pid, "stat");
    return fields == null ? 0 : Long.parseLong(fields.get(STARTTIME_FIELD)) * NANOS_A_TICK;
  }

  /** The mounts that a process sees; none if it has gone. */
  public static MountTable mounts(int pid) {
    return MountTable.parse(Objects.requireNonNullElse(read(pid, "mountinfo"), ""));
  }

  /** Whether a link in /proc ends in " (deleted)", which the kernel adds for an unlinked file. */
  public static boolean isDeleted(String link) {
    return link.endsWith(DELETED);
  }

  public static String withoutDeletedMark(String link) {
    return isDeleted(link) ? link.substring(0, link.length() - DELETED.length()) : link;
  }

  public static String path(int pid, String file) {
    return "/proc/" + pid + "/" + file;
  }

  public static @Nullable String read(int pid, String file) {
    return read(pid, file, Integer.MAX_VALUE);
  }

  static @Nullable String read(int pid, String file, int limit) {
    try {
      return Io.readFile(path(pid, file), limit);
    } catch (ErrnoException e) {
      return null;
    }
  }

  public static @Nullable String link(int pid, String file) {
    try {
      return Fd.CWD.readLink(path(pid, file));
    } catch (ErrnoException e) {
      return null;
    }
  }

  /** The value on the {@code Key:} line of a status or fdinfo file; empty if there is none. */
  public static String field(String text, String key) {
    int start = valueAt(text, key);
    if (start < 0) {
      return "";
    }
    int end = text.indexOf('\n', start);
    return text.substring(start, end < 0 ? text.length() : end).strip();
  }

  /** The index at which the value on the {@code Key:} line starts, or -1. */
  static int valueAt(String text, String key) {
    for (int at = text.indexOf(key); at >= 0; at = text.indexOf(key, at + 1)) {
      if ((at == 0 || text.charAt(at - 1) == '\n') && text.startsWith(":", at + key.length())) {
        return at + key.length() + 1;
      }
    }
    return -1;
  }

  static String withoutLineEnd(String line) {
    return line.endsWith("\n") ? line.substring(0, line.length() - 1) : line;
  }

  /** A counter such as {@code wchar} from a process's or thread's io file; -1 if unreadable. */
  public static long ioCounter(int pid, String file, String key) {
    String counters = read(pid, file);
    String count = counters == null ? "" : field(counters, key);
    return count.isEmpty() ? -1 : Long.parseLong(count);
  }

  /** A process's group, if that is the foreground job of its terminal; otherwise null. */
  public static @Nullable Integer foregroundGroup(int pid) {
    List<String> fields = statFields(pid, "stat");
    return fields != null && fields.get(PGRP_FIELD).equals(fields.get(TPGID_FIELD))
        ? Integer.valueOf(fields.get(PGRP_FIELD))
        : null;
  }
}
