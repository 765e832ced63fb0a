package whofs.linux;

import java.util.function.IntSupplier;
import java.util.stream.Stream;
import jnr.constants.platform.Signal;
import jnr.posix.POSIX;
import jnr.posix.POSIXFactory;
import jnr.posix.RLimit;
import jnr.posix.util.SunMiscSignal;

/** The calls that jnr-posix covers: this process, its limits and its signals. */
public final class Posix {
  private static final int AF_INET = 2;
  private static final int AF_INET6 = 10;
  private static final POSIX CALLS = POSIXFactory.getNativePOSIX();
  private static final int RLIMIT_FSIZE = 1;
  private static final long UNLIMITED = -1;
  private static final int RLIMIT_NOFILE = 7;
  private static final int RLIMIT_MEMLOCK = 8;
  private static final long WANTED_NOFILE = 1 << 20;

  private Posix() {}

  public static int pid() {
    return CALLS.getpid();
  }

  public static int parentPid() {
    return CALLS.getppid();
  }

  public static long uid() {
    return Integer.toUnsignedLong(CALLS.geteuid());
  }

  public static boolean isRoot() {
    return uid() == 0;
  }

  public static String hostName() {
    return CALLS.gethostname();
  }

  /** Leaves the terminal's session, so that Ctrl-Z or a hang-up cannot freeze a filesystem. */
  public static void startSession() {
    CALLS.setsid();
  }

  /**
   * Changes to the root directory, so that the process keeps no directory busy, least of all the
   * directory that is about to be mounted over.
   */
  public static void leaveWorkingDirectory() {
    CALLS.chdir("/");
  }

  /**
   * Raises the limits on file size and open files. A server opens and writes files for all its
   * callers, so its own limits would apply to them too.
   */
  public static void raiseFileLimits() {
    long largestFile = CALLS.getrlimit(RLIMIT_FSIZE).rlimMax();
    CALLS.setrlimit(RLIMIT_FSIZE, largestFile, largestFile);
    // Without privilege these two fail, and the hard limits stand.
    CALLS.setrlimit(RLIMIT_FSIZE, UNLIMITED, UNLIMITED);
    if (CALLS.getrlimit(RLIMIT_NOFILE).rlimCur() < WANTED_NOFILE) {
      CALLS.setrlimit(RLIMIT_NOFILE, WANTED_NOFILE, WANTED_NOFILE);
    }
  }

  /** Does some work, and then puts RLIMIT_MEMLOCK back to what it was. */
  public static int keepingMemlockLimit(IntSupplier work) {
    RLimit before = CALLS.getrlimit(RLIMIT_MEMLOCK);
    int result = work.getAsInt();
    CALLS.setrlimit(RLIMIT_MEMLOCK, before);
    return result;
  }

  /** How many descriptors this process may have open. */
  public static long descriptorLimit() {
    return CALLS.getrlimit(RLIMIT_NOFILE).rlimCur();
  }

  public static void send(int pid, Signal signal) {
    CALLS.kill(pid, signal.intValue());
  }

  /** Runs the action on SIGINT, SIGTERM and SIGHUP, instead of exiting. */
  public static void onTermination(Runnable action) {
    // A shell starts a background child with SIGINT ignored.
    setIgnored(Signal.SIGINT.intValue(), false);
    for (Signal signal : new Signal[] {Signal.SIGINT, Signal.SIGTERM, Signal.SIGHUP}) {
      onSignal(signal, action);
    }
  }

  /**
   * Runs the action on a signal. Java does not do that for a SIGINT, SIGTERM or SIGHUP that is
   * ignored.
   */
  public static void onSignal(Signal signal, Runnable action) {
    SunMiscSignal.signal(signal, number -> action.run());
  }

  /** Sets a signal's action to SIG_IGN or SIG_DFL. */
  public static void setIgnored(int signal, boolean isIgnored) {
    Tasks.libc("signal", signal, isIgnored ? 1 : 0, 0);
  }

  /** Makes a process group the foreground job of the controlling terminal. */
  public static void giveTerminalTo(int group) throws ErrnoException {
    // The kernel stops a background job that does this, unless it ignores SIGTTOU.
    setIgnored(Signal.SIGTTOU.intValue(), true);
    try (Fd terminal = Fd.CWD.open("/dev/tty", Flags.O_RDWR)) {
      Tasks.libc("tcsetpgrp", terminal.number(), group, 0);
    }
  }

  /** The usual text of an IPv4 or IPv6 address, by inet_ntop(3). */
  public static String addressText(byte[] address) {
    int family = address.length == Integer.BYTES ? AF_INET : AF_INET6;
    Memory.putBytes(Scratch.struct(), address, 0, address.length);
    NativeFunction.call(
        NativeFunction.inLibc("inet_ntop"),
        family,
        Scratch.struct(),
        Scratch.data(),
        Scratch.DATA_SIZE);
    return Memory.getString(Scratch.data());
  }

  /**
   * Ends this process by a signal that has killed its child, since a shell stops a loop only for a
   * command that has died of SIGINT. Returns for 0, and for the signals that could leave a core.
   */
  public static void dieOf(int signal) {
    if (Stream.of(Signal.SIGHUP, Signal.SIGINT, Signal.SIGTERM, Signal.SIGKILL)
        .anyMatch(each -> each.intValue() == signal)) {
      setIgnored(signal, false);
      CALLS.kill(pid(), signal);
    }
  }
}
