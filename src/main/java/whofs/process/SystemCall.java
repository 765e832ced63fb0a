package whofs.process;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.linux.Architecture;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FileLocks;
import whofs.linux.Flags;
import whofs.linux.Io;

/**
 * The system call in which a thread is blocked, from /proc/PID/syscall. Its arguments supply what a
 * FUSE request leaves out.
 */
public record SystemCall(long number, List<Long> arguments) {
  private static final int ABSENT = -2;
  private static final int IOCTL = Architecture.pick(16, 29);
  private static final int FLOCK = Architecture.pick(73, 32);
  private static final int FCNTL = Architecture.pick(72, 25);
  private static final int F_SETLKW = 7;
  private static final int OPEN = Architecture.pick(2, ABSENT);
  private static final int CREAT = Architecture.pick(85, ABSENT);
  private static final int OPENAT = Architecture.pick(257, 56);
  private static final int OPEN_BY_HANDLE_AT = Architecture.pick(304, 265);
  private static final int PWRITEV2 = Architecture.pick(328, 287);
  private static final Set<Integer> CHOWNS =
      Architecture.current() == Architecture.X86_64 ? Set.of(92, 93, 94, 260) : Set.of(54, 55);

  /**
   * read, pread64, readv, preadv, preadv2, sendfile, splice, copy_file_range, io_submit and
   * io_uring_enter.
   */
  private static final Set<Integer> READS =
      Architecture.current() == Architecture.X86_64
          ? Set.of(0, 17, 19, 295, 327, 40, 275, 326, 209, 426)
          : Set.of(63, 67, 65, 69, 286, 71, 76, 285, 2, 426);

  private static final int READLINK = Architecture.pick(89, ABSENT);
  private static final int READLINKAT = Architecture.pick(267, 78);
  private static final int RWF_NOAPPEND = 0x20;

  private static final int ARGUMENTS = 6;
  private static final int LINE_LIMIT = 256;
  private static final long SLEEP_TIMEOUT = TimeUnit.MILLISECONDS.toNanos(200);
  private static final SystemCall UNKNOWN = new SystemCall(-1, List.of());
  private static final SystemCall OF_32_BIT_PROGRAM = new SystemCall(-3, List.of());

  /**
   * Reads the call of a thread that waits for this server, retrying until the thread is asleep.
   * Without the right to ptrace the thread, the call is unknown.
   */
  @SuppressWarnings("ThreadPriorityCheck") // The thread may need this very core to fall asleep.
  public static SystemCall of(int tid) {
    try (Fd file = Fd.CWD.open(Proc.path(tid, "syscall"), Flags.O_RDONLY)) {
      long start = System.nanoTime();
      String line = Io.readStart(file, LINE_LIMIT);
      while (line.startsWith("running") && System.nanoTime() - start < SLEEP_TIMEOUT) {
        Thread.yield();
        line = Io.readStart(file, LINE_LIMIT);
      }
      return parse(line);
    } catch (ErrnoException e) {
      return UNKNOWN;
    }
  }

  /** Reads the call of any thread, once. The call of a running thread is unknown. */
  public static SystemCall ifAsleep(int tid) {
    return parse(Objects.requireNonNullElse(Proc.read(tid, "syscall", LINE_LIMIT), ""));
  }

  static SystemCall parse(String line) {
    String[] words = line.strip().split(" ", -1);
    if (words.length <= ARGUMENTS) {
      return UNKNOWN;
    }
    // A 32-bit program, whose stack lies below 4 GiB, has other numbers for its calls.
    if (words.length > ARGUMENTS + 1 && words[ARGUMENTS + 1].length() <= "0xffffffff".length()) {
      return OF_32_BIT_PROGRAM;
    }
    List<Long> arguments = new ArrayList<>();
    for (int i = 1; i <= ARGUMENTS; i++) {
      arguments.add(Long.parseUnsignedLong(words[i].substring("0x".length()), 16));
    }
    return new SystemCall(Long.parseLong(words[0]), arguments);
  }

  public boolean isKnown() {
    return !arguments.isEmpty();
  }

  /** Whether a 32-bit program made the call. Its number and arguments are then unknown. */
  public boolean isOf32BitProgram() {
    return equals(OF_32_BIT_PROGRAM);
  }

  /** For a call that sets a lock, whether it sets an open file description (OFD) lock. */
  public boolean setsOfdLock() {
    return isKnown() && FileLocks.setsDescriptionLock(arguments.get(1));
  }

  /**
   * The kind of lock that the call waits for, or null. Its first argument is then the descriptor.
   */
  public @Nullable String awaitedLock() {
    if (number == FLOCK) {
      return "flock";
    }
    long command = number == FCNTL ? arguments.get(1) : 0;
    return command == F_SETLKW ? "posix" : FileLocks.setsDescriptionLock(command) ? "ofd" : null;
  }

  public boolean opensToTruncate() {
    return number == CREAT
        || (number == OPEN && has(1, Flags.O_TRUNC))
        || ((number == OPENAT || number == OPEN_BY_HANDLE_AT) && has(2, Flags.O_TRUNC));
  }

  public boolean overridesAppend() {
    return number == PWRITEV2 && has(5, RWF_NOAPPEND);
  }

  /** Whether the call is known, and is none of those that can copy from the page cache. */
  public boolean readsNoFile() {
    return isKnown() && !READS.contains((int) number);
  }

  public boolean isIoctl() {
    return number == IOCTL;
  }

  public boolean changesOwner() {
    return CHOWNS.contains((int) number);
  }

  public boolean readsLink() {
    return number == READLINK || number == READLINKAT;
  }

  private boolean has(int argument, int flag) {
    return (arguments.get(argument) & flag) != 0;
  }
}
