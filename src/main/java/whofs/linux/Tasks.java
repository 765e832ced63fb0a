package whofs.linux;

import java.util.List;
import java.util.Map;

/**
 * The calls on processes and threads that jnr-posix lacks, or to which it cannot pass arguments as
 * raw bytes.
 */
public final class Tasks {
  private static final int PR_SET_CHILD_SUBREAPER = 36;
  private static final int WNOHANG = 1;
  static final int SIGKILL = 9;
  private static final int KCMP_VM = 1;
  private static final int KCMP_FS = 3;

  // struct sched_attr
  private static final int SCHED_FLAGS = 8;
  private static final int SCHED_POLICY = 4;
  private static final int SCHED_PRIORITY = 20;
  private static final int SCHED_ATTR_SIZE = 48;
  private static final int SCHED_FLAG_RESET_ON_FORK = 1;
  private static final int SCHED_FIFO = 1;

  private Tasks() {}

  public static boolean isThreadOf(int tid, int pid) {
    return Syscall.TGKILL.attempt(pid, tid, 0, 0, 0) != -Errno.ESRCH;
  }

  /**
   * Whether two processes share an address space; also true if kcmp(2) fails. The kernel takes both
   * processes' exec locks for the comparison.
   */
  public static boolean mayShareMemory(int pid, int otherPid) {
    return Syscall.KCMP.attempt(pid, otherPid, KCMP_VM, 0, 0) <= 0;
  }

  /** Whether the process behind a pidfd still has its pid, alive or as a zombie. */
  public static boolean exists(Fd pidfd) {
    return Syscall.PIDFD_SEND_SIGNAL.attempt(pidfd.number(), 0, 0, 0, 0) != -Errno.ESRCH;
  }

  /**
   * Gives the calling thread the lowest SCHED_FIFO priority, so that it runs as soon as it wakes,
   * or returns it to SCHED_OTHER. A nice value would count only within the thread's own cgroup.
   * Without privilege the call does nothing.
   */
  public static void setRealtime(boolean urgent) {
    long attributes = Scratch.zeroedStruct();
    Memory.putInt(attributes, SCHED_ATTR_SIZE);
    Memory.putInt(attributes + SCHED_POLICY, urgent ? SCHED_FIFO : 0);
    Memory.putInt(attributes + SCHED_FLAGS, SCHED_FLAG_RESET_ON_FORK);
    Memory.putInt(attributes + SCHED_PRIORITY, urgent ? 1 : 0);
    Syscall.SCHED_SETATTR.attempt(0, attributes, 0, 0, 0);
  }

  /** Sets this process's comm, the name that ps, top and other tools' logs show. */
  public static void rename(String comm) throws ErrnoException {
    try (Fd file = Fd.CWD.open("/proc/self/comm", Flags.O_WRONLY)) {
      Io.writeText(file, comm);
    }
  }

  /** Starts a program in a session of its own, with no output. Returns the pipe to its stdin. */
  public static Fd startDetached(List<String> command) throws ErrnoException {
    return new Spawn(command, Spawn.ownEnvironment()).inNewSession().startOnPipe().input();
  }

  /**
   * Runs a program and waits for it, with its stdout and stderr going to {@code output}. Returns
   * whether the exit status was 0.
   */
  public static boolean run(List<String> command, Fd output) throws ErrnoException {
    try (Fd devNull = Fd.CWD.open("/dev/null", Flags.O_RDONLY)) {
      return await(spawn(command, Map.of(), devNull, output, output)) == 0;
    }
  }

  /** Waits for a child to end, and reaps it. Returns its status as wait4(2) encodes it. */
  public static int await(int pid) throws ErrnoException {
    long status = Scratch.zeroedStruct();
    Syscall.WAIT4.call(pid, status);
    return Memory.getInt(status);
  }

  /**
   * Gives the calling thread, and so its children, a user's ids and groups. The saved uid stays
   * root's. That keeps the user from tracing this process, and an exec discards it.
   */
  public static void becomeUser(long uid, long gid, List<Integer> groups) throws ErrnoException {
    for (int i = 0; i < groups.size(); i++) {
      Memory.putInt(Scratch.data() + (long) i * Integer.BYTES, groups.get(i));
    }
    Syscall.SETGROUPS.call(groups.size(), Scratch.data());
    Syscall.SETRESGID.call(gid, gid, gid);
    Syscall.SETRESUID.call(uid, uid, 0);
  }

  /** Takes root's uid back after {@link #becomeUser}. */
  public static void becomeRoot() throws ErrnoException {
    Syscall.SETRESUID.call(0, 0, 0);
  }

  /**
   * Starts a program in a session of its own, with this process's stdout and stderr, and with
   * {@code variables} added to the environment. Returns the program's pid.
   */
  public static int start(List<String> command, Map<String, String> variables, Fd input)
      throws ErrnoException {
    return spawn(command, variables, input, Fd.STDOUT, Fd.STDERR);
  }

  /** Makes this process a subreaper: the new parent of any descendant whose parent exits. */
  public static void becomeSubreaper() {
    Syscall.PRCTL.attempt(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
  }

  /**
   * Reaps one exited child without waiting. Returns its pid, or 0 or less if no child has exited.
   */
  public static int reapAny() {
    return libc("waitpid", -1, Scratch.struct(), WNOHANG);
  }

  /**
   * Sends SIGKILL to a process group. The leader must be a child that has not been reaped, so that
   * its pid cannot have been reused.
   */
  public static void killGroup(int leader) {
    libc("kill", -leader, SIGKILL, 0);
  }

  private static int spawn(
      List<String> command, Map<String, String> variables, Fd input, Fd output, Fd errors)
      throws ErrnoException {
    return new Spawn(command, Spawn.ownEnvironment())
        .with(variables)
        .withStreams(input, output, errors)
        .inNewSession()
        .start();
  }

  static int libc(String function, long a, long b, long c) {
    return (int) NativeFunction.call(NativeFunction.inLibc(function), a, b, c, 0);
  }

  /** Whether two threads are known to have one working directory and root (kcmp with KCMP_FS). */
  public static boolean shareDirectories(int tid, int otherTid) {
    return Syscall.KCMP.attempt(tid, otherTid, KCMP_FS, 0, 0) == 0;
  }
}
