package whofs.linux;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import whofs.text.Names;

/**
 * The calls on processes and threads that jnr-posix lacks, or to which it cannot pass arguments as
 * raw bytes.
 */
public final class Tasks {
  private static final int POSIX_SPAWN_SETSID = 0x80;
  private static final int PR_SET_CHILD_SUBREAPER = 36;
  private static final int WNOHANG = 1;
  static final int SIGKILL = 9;
  private static final int KCMP_VM = 1;
  private static final int KCMP_FS = 3;
  private static final int SPAWN_STRUCT_SIZE = 512;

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
    long ends = Scratch.struct();
    Syscall.PIPE2.call(ends, Flags.O_CLOEXEC);
    Fd writeEnd = new Fd(Memory.getInt(ends + Integer.BYTES));
    try (Fd readEnd = new Fd(Memory.getInt(ends));
        Fd devNull = Fd.CWD.open("/dev/null", Flags.O_WRONLY)) {
      spawn(command, Map.of(), readEnd, devNull, devNull);
      return writeEnd;
    }
  }

  /**
   * Runs a program and waits for it, with its stdout and stderr going to {@code output}. Returns
   * whether the exit status was 0.
   */
  public static boolean run(List<String> command, Fd output) throws ErrnoException {
    try (Fd devNull = Fd.CWD.open("/dev/null", Flags.O_RDONLY)) {
      int pid = spawn(command, Map.of(), devNull, output, output);
      long status = Scratch.zeroedStruct();
      return libc("waitpid", pid, status, 0) == pid && Memory.getInt(status) == 0;
    }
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
    List<String> environment = new ArrayList<>();
    for (long entry = Memory.getLong(NativeFunction.inLibc("environ"));
        Memory.getLong(entry) != 0;
        entry += Long.BYTES) {
      environment.add(Memory.getString(Memory.getLong(entry)));
    }
    environment.removeIf(entry -> variables.containsKey(entry.split("=", 2)[0]));
    variables.forEach((name, value) -> environment.add(name + "=" + value));
    long actions = Memory.allocate(2 * SPAWN_STRUCT_SIZE);
    long attributes = actions + SPAWN_STRUCT_SIZE;
    long argv = vectorOf(command);
    long envp = vectorOf(environment);
    libc("posix_spawn_file_actions_init", actions, 0, 0);
    libc("posix_spawn_file_actions_adddup2", actions, input.number(), Fd.STDIN.number());
    libc("posix_spawn_file_actions_adddup2", actions, output.number(), Fd.STDOUT.number());
    libc("posix_spawn_file_actions_adddup2", actions, errors.number(), Fd.STDERR.number());
    libc("posix_spawnattr_init", attributes, 0, 0);
    libc("posix_spawnattr_setflags", attributes, POSIX_SPAWN_SETSID, 0);
    long pid = Scratch.struct();
    long spawnp = NativeFunction.inLibc("posix_spawnp");
    long program = Memory.getLong(argv);
    int error = (int) NativeFunction.call(spawnp, pid, program, actions, attributes, argv, envp);
    libc("posix_spawn_file_actions_destroy", actions, 0, 0);
    List.of(actions, argv, envp).forEach(Memory::free);
    if (error != 0) {
      throw new ErrnoException(error);
    }
    return Memory.getInt(pid);
  }

  /**
   * Builds a NULL-terminated argv or envp in one allocation, with the pointers first and the
   * strings after them.
   */
  private static long vectorOf(List<String> strings) {
    List<byte[]> encoded = strings.stream().map(Names::encode).toList();
    long pointers = (strings.size() + 1L) * Long.BYTES;
    long vector =
        Memory.allocate(pointers + encoded.stream().mapToLong(string -> string.length + 1L).sum());
    long next = vector + pointers;
    for (int i = 0; i < encoded.size(); i++) {
      Memory.putLong(vector + (long) i * Long.BYTES, next);
      Memory.putString(next, encoded.get(i));
      next += encoded.get(i).length + 1;
    }
    return vector;
  }

  private static int libc(String function, long a, long b, long c) {
    return (int) NativeFunction.call(NativeFunction.inLibc(function), a, b, c, 0);
  }

  /** Whether two threads are known to have one working directory and root (kcmp with KCMP_FS). */
  public static boolean shareDirectories(int tid, int otherTid) {
    return Syscall.KCMP.attempt(tid, otherTid, KCMP_FS, 0, 0) == 0;
  }
}
