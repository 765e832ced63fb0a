package whofs.linux;

import java.io.UncheckedIOException;
import java.util.Arrays;

/**
 * One thread's fsuid, fsgid, groups, effective capabilities and umask. The values in force are
 * cached, so a run of requests from one user costs no system call. Only the thread that created an
 * instance may use it.
 */
public final class ThreadCredentials {
  public static final long CAP_CHOWN = 1L << 0;
  public static final long CAP_DAC_OVERRIDE = 1L << 1;
  public static final long CAP_DAC_READ_SEARCH = 1L << 2;
  public static final long CAP_FOWNER = 1L << 3;
  public static final long CAP_FSETID = 1L << 4;
  public static final long CAP_LINUX_IMMUTABLE = 1L << 9;
  public static final long CAP_SYS_ADMIN = 1L << 21;
  public static final long CAP_SYS_RESOURCE = 1L << 24;
  public static final long CAP_MKNOD = 1L << 27;
  public static final long CAP_SETFCAP = 1L << 31;

  private static final long CAP_SETGID = 1L << 6;
  private static final long CAP_SETUID = 1L << 7;
  private static final long CAP_SYS_PTRACE = 1L << 19;

  /**
   * The capabilities needed to switch credentials again and to read /proc. None of them bypasses a
   * file's permissions.
   */
  private static final long ALWAYS_KEPT = CAP_SETGID | CAP_SETUID | CAP_SYS_PTRACE;

  // struct __user_cap_header_struct, followed by two struct __user_cap_data_struct
  private static final int CAPABILITY_VERSION_3 = 0x20080522;
  private static final int CAP_DATA = 8;
  private static final int CAP_DATA_SIZE = 12;
  private static final int CAP_PERMITTED = 4;

  private static final int CLONE_FS = 0x200;
  private static final int UNSET = -1;

  private final long permitted;
  private int uid = UNSET;
  private int gid = UNSET;
  private int[] groups = {UNSET};
  private long effective;
  private int umask = UNSET;

  /**
   * Creates the calling thread's instance, and makes all permitted capabilities effective. A new
   * thread inherits its creator's effective set, which may have been reduced.
   */
  public static ThreadCredentials takeOver() {
    try {
      return new ThreadCredentials();
    } catch (ErrnoException e) {
      throw new UncheckedIOException(e);
    }
  }

  private ThreadCredentials() throws ErrnoException {
    long header = capabilityHeader();
    Syscall.CAPGET.call(header, header + CAP_DATA);
    long low = header + CAP_DATA + CAP_PERMITTED;
    permitted = Memory.getUnsignedInt(low) | Memory.getUnsignedInt(low + CAP_DATA_SIZE) << 32;
    setEffective(permitted);
  }

  /** Whether this thread can act as other users at all. */
  public boolean canSwitch() {
    return (permitted & CAP_SETUID) != 0 && (permitted & CAP_SETGID) != 0;
  }

  /**
   * Switches this thread to the given ids, groups and capabilities, making only the calls that
   * change something.
   */
  public void assume(int newUid, int newGid, int[] newGroups, long capabilities)
      throws ErrnoException {
    if (newUid == UNSET || newGid == UNSET) {
      throw new ErrnoException(Errno.EOVERFLOW);
    }
    if (newGid != gid) {
      gid = UNSET;
      setId(Syscall.SETFSGID, newGid);
      gid = newGid;
    }
    if (!Arrays.equals(newGroups, groups)) {
      setGroups(newGroups);
    }
    long wanted = (capabilities | ALWAYS_KEPT) & permitted;
    if (newUid != uid) {
      // setfsuid also changes the effective capabilities, so they are set afterwards.
      uid = UNSET;
      setId(Syscall.SETFSUID, newUid);
      setEffective(wanted);
      uid = newUid;
    } else if (wanted != effective) {
      setEffective(wanted);
    }
  }

  /**
   * Sets the umask of this thread only. The real filesystem then decides between the umask and a
   * default ACL.
   */
  public void setUmask(int mask) throws ErrnoException {
    if (mask != umask) {
      // Unshares each time, since any thread that this thread has started shares its umask again.
      Syscall.UNSHARE.call(CLONE_FS, 0);
      Syscall.UMASK.call(mask, 0);
      umask = mask;
    }
  }

  /**
   * Calls setfsuid(2) or setfsgid(2) and checks the result. Neither reports an error, so a second
   * call with -1 reads back the id in force.
   */
  private static void setId(Syscall call, int id) throws ErrnoException {
    call.call(id, 0);
    if ((int) call.call(UNSET, 0) != id) {
      throw new ErrnoException(Errno.EOVERFLOW);
    }
  }

  private void setGroups(int[] newGroups) throws ErrnoException {
    int count = Math.min(newGroups.length, Scratch.DATA_SIZE / Integer.BYTES);
    for (int i = 0; i < count; i++) {
      Memory.putInt(Scratch.data() + (long) i * Integer.BYTES, newGroups[i]);
    }
    long result = Syscall.SETGROUPS.attempt(count, Scratch.data(), 0, 0, 0);
    // A user namespace may deny setgroups outright; no process in that namespace can change its
    // groups then.
    if (result < 0 && result != -Errno.EPERM) {
      throw new ErrnoException((int) -result);
    }
    groups = newGroups;
  }

  private void setEffective(long capabilities) throws ErrnoException {
    long header = capabilityHeader();
    for (int half = 0; half < 2; half++) {
      long data = header + CAP_DATA + (long) half * CAP_DATA_SIZE;
      Memory.putInt(data, (int) (capabilities >>> (32 * half)));
      Memory.putInt(data + CAP_PERMITTED, (int) (permitted >>> (32 * half)));
    }
    Syscall.CAPSET.call(header, header + CAP_DATA);
    effective = capabilities;
  }

  private static long capabilityHeader() {
    long header = Scratch.zeroedStruct();
    Memory.putInt(header, CAPABILITY_VERSION_3);
    return header;
  }
}
