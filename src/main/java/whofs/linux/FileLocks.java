package whofs.linux;

import java.util.List;

/**
 * OFD locks and flock(2) locks: the two kinds that belong to an open file description, and not to a
 * process.
 */
public final class FileLocks {
  private static final int F_OFD_GETLK = 36;
  private static final int F_OFD_SETLK = 37;
  private static final int F_OFD_SETLKW = 38;

  private static final int LOCK_SH = 1;
  private static final int LOCK_EX = 2;
  private static final int LOCK_NB = 4;
  private static final int LOCK_UN = 8;

  // struct flock
  private static final int L_START = 8;
  private static final int L_LEN = 16;
  private static final int L_PID = 24;

  /**
   * A lock that conflicts with a requested lock.
   *
   * @param pid negative if the lock belongs to an open file description
   */
  public record Conflict(LockRange range, int pid) {}

  private FileLocks() {}

  /** Whether a command of fcntl(2) sets the lock of an open file description. */
  public static boolean setsDescriptionLock(long command) {
    return command == F_OFD_SETLK || command == F_OFD_SETLKW;
  }

  /** Sets or clears an OFD lock. Unless {@code wait} is set, a conflict fails with EAGAIN. */
  public static void lockRange(Fd file, LockRange range, boolean wait) throws ErrnoException {
    Syscall.FCNTL.call(file.number(), wait ? F_OFD_SETLKW : F_OFD_SETLK, flockOf(range));
  }

  /**
   * Calls flock(2), with one of {@link LockRange}'s lock types. Unless {@code wait} is set, a
   * conflict fails with EAGAIN.
   */
  public static void lockWhole(Fd file, int type, boolean wait) throws ErrnoException {
    int operation =
        switch (type) {
          case LockRange.F_RDLCK -> LOCK_SH;
          case LockRange.F_WRLCK -> LOCK_EX;
          default -> LOCK_UN;
        };
    Syscall.FLOCK.call(file.number(), wait ? operation : operation | LOCK_NB);
  }

  /**
   * Returns a lock that conflicts with {@code wanted} (F_OFD_GETLK), or a range of type F_UNLCK if
   * none does.
   */
  public static Conflict conflictWith(Fd file, LockRange wanted) throws ErrnoException {
    long flock = flockOf(wanted);
    Syscall.FCNTL.call(file.number(), F_OFD_GETLK, flock);
    long first = Memory.getLong(flock + L_START);
    long length = Memory.getLong(flock + L_LEN);
    return new Conflict(
        new LockRange(
            Memory.getShort(flock), first, length == 0 ? LockRange.END : first + length - 1),
        Memory.getInt(flock + L_PID));
  }

  public static List<LockRange> rangesHeldBy(Fd file) throws ErrnoException {
    return LockRange.listedIn(Io.readFile("/proc/self/fdinfo/" + file.number()));
  }

  private static long flockOf(LockRange range) {
    long flock = Scratch.zeroedStruct();
    Memory.putShort(flock, range.type());
    Memory.putLong(flock + L_START, range.first());
    Memory.putLong(
        flock + L_LEN, range.last() == LockRange.END ? 0 : range.last() - range.first() + 1);
    return flock;
  }
}
