package whofs.linux;

import jnr.constants.platform.Signal;
import jnr.posix.POSIX;
import jnr.posix.POSIXFactory;
import jnr.posix.util.SunMiscSignal;

/** The calls that jnr-posix covers: this process, its limits and its signals. */
public final class Posix {
  private static final int AF_INET = 2;
  private static final int AF_INET6 = 10;
  private static final POSIX CALLS = POSIXFactory.getNativePOSIX();
  private static final int RLIMIT_FSIZE = 1;
  private static final long UNLIMITED = -1;
  private static final int RLIMIT_NOFILE = 7;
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

  /** How many descriptors this process may have open. */
  public static long descriptorLimit() {
    return CALLS.getrlimit(RLIMIT_NOFILE).rlimCur();
  }

  public static void send(int pid, Signal signal) {
    CALLS.kill(pid, signal.intValue());
  }

  /** Runs the action on SIGINT, SIGTERM and SIGHUP, instead of exiting. */
  public static void onTermination(Runnable action) {
    // Resets SIGINT to SIG_DFL. A shell starts a background child with SIGINT ignored, and Java
    // installs no handler for an ignored signal.
    NativeFunction.call(NativeFunction.inLibc("signal"), Signal.SIGINT.intValue(), 0, 0, 0);
    for (Signal signal : new Signal[] {Signal.SIGINT, Signal.SIGTERM, Signal.SIGHUP}) {
      SunMiscSignal.signal(signal, number -> action.run());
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
}
