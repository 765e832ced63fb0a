package whofs.process;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Stat;
import whofs.linux.Tasks;
import whofs.text.Names;
import whofs.text.PathNames;

/**
 * What /proc says of the program that a process runs. Reading it takes the process's memory and
 * exec locks, so it can wait for as long as the process waits for a mount.
 *
 * @param forkedWithoutExec whether the process has forked but not yet run a program of its own
 * @param sharesParentMemory whether it is using its parent's address space, as after vfork
 */
public record ProcessImage(
    @Nullable String exe,
    @Nullable String argv0,
    @Nullable String cmdline,
    @Nullable String script,
    @Nullable String tty,
    boolean forkedWithoutExec,
    boolean sharesParentMemory) {
  static final ProcessImage UNKNOWN = new ProcessImage(null, null, null, null, null, false, false);

  private static final int MAX_CMDLINE_BYTES = 4096;

  // Fields of /proc/PID/stat, counted from the state
  private static final int PPID_FIELD = 1;
  private static final int TTY_FIELD = 4;
  private static final int FLAGS_FIELD = 6;
  private static final long PF_FORKNOEXEC = 0x40;

  private static final int FIRST_PTS_MAJOR = 136;
  private static final int LAST_PTS_MAJOR = 143;

  public static ProcessImage of(int pid) {
    List<String> fields = Proc.statFields(pid, "stat");
    if (fields == null) {
      return UNKNOWN;
    }

    String arguments = arguments(pid);
    boolean forkedWithoutExec = hasForkNoExec(fields);
    return new ProcessImage(
        Proc.link(pid, "exe"),
        arguments == null ? null : arguments.split("\0", 2)[0],
        arguments == null ? null : arguments.replace('\0', ' '),
        scriptIn(arguments),
        terminal(Integer.parseInt(fields.get(TTY_FIELD))),
        forkedWithoutExec,
        forkedWithoutExec && Tasks.mayShareMemory(pid, Integer.parseInt(fields.get(PPID_FIELD))));
  }

  /**
   * Whether a process has not run exec since its fork (PF_FORKNOEXEC). This reads only the stat
   * file, and so takes none of the process's locks.
   */
  static boolean hasNotExecedSinceFork(int pid) {
    List<String> fields = Proc.statFields(pid, "stat");
    return fields != null && hasForkNoExec(fields);
  }

  private static boolean hasForkNoExec(List<String> fields) {
    return (Long.parseLong(fields.get(FLAGS_FIELD)) & PF_FORKNOEXEC) != 0;
  }

  /**
   * Whether the image stays valid until its address space is discarded. That is false for a vfork
   * child, whose address space outlives its exec, and for a program that is still being loaded,
   * which has no arguments yet.
   */
  boolean isStable() {
    return !sharesParentMemory && cmdline != null;
  }

  static @Nullable String scriptIn(@Nullable String arguments) {
    return arguments == null ? null : Scripts.in(List.of(arguments.split("\0", -1)));
  }

  /** Returns the process's arguments, separated by NULs; null if it has none or has gone. */
  static @Nullable String arguments(int pid) {
    try (Fd file = Fd.CWD.open(Proc.path(pid, "cmdline"), Flags.O_RDONLY)) {
      byte[] bytes = Io.readAll(file, MAX_CMDLINE_BYTES);
      int length = bytes.length;
      while (length > 0 && bytes[length - 1] == 0) {
        length--;
      }
      return length == 0 ? null : Names.decode(bytes, 0, length);
    } catch (ErrnoException e) {
      return null;
    }
  }

  private static @Nullable String terminal(int device) {
    if (device == 0) {
      return null;
    }
    int major = Stat.major(device);
    int minor = Stat.minor(device);
    if (major >= FIRST_PTS_MAJOR && major <= LAST_PTS_MAJOR) {
      return "pts/" + ((major - FIRST_PTS_MAJOR) * 256 + minor);
    }
    try {
      return PathNames.name(Fd.CWD.readLink("/sys/dev/char/" + major + ":" + minor));
    } catch (ErrnoException e) {
      return null;
    }
  }
}
