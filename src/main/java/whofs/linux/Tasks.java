package whofs.linux;

import java.util.List;
import whofs.text.Names;

/** Calls on processes and threads that jnr-posix lacks, or cannot give arguments as bytes. */
public final class Tasks {
  private static final int POSIX_SPAWN_SETSID = 0x80;
  private static final int KCMP_VM = 1;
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

  /** True also where the kernel will not say. It takes both processes' exec locks. */
  public static boolean mayShareMemory(int pid, int otherPid) {
    return Syscall.KCMP.attempt(pid, otherPid, KCMP_VM, 0, 0) <= 0;
  }

  /** Whether the process behind a pidfd still has its pid, alive or as a zombie. */
  public static boolean exists(Fd pidfd) {
    return Syscall.PIDFD_SEND_SIGNAL.attempt(pidfd.number(), 0, 0, 0, 0) != -Errno.ESRCH;
  }

  /**
   * Has this thread run as soon as it wakes, at the lowest real-time priority, or makes it ordinary
   * again. A nice value would count only within its own cgroup. Without privilege it does nothing.
   */
  public static void setUrgent(boolean urgent) {
    long attributes = Scratch.zeroedStruct();
    Memory.putInt(attributes, SCHED_ATTR_SIZE);
    Memory.putInt(attributes + SCHED_POLICY, urgent ? SCHED_FIFO : 0);
    Memory.putInt(attributes + SCHED_FLAGS, SCHED_FLAG_RESET_ON_FORK);
    Memory.putInt(attributes + SCHED_PRIORITY, urgent ? 1 : 0);
    Syscall.SCHED_SETATTR.attempt(0, attributes, 0, 0, 0);
  }

  /** Names this process in ps, top and other tools' logs. */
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
        Fd nothing = Fd.CWD.open("/dev/null", Flags.O_WRONLY)) {
      spawn(command, readEnd, nothing);
      return writeEnd;
    }
  }

  /** Runs a program to its end. Returns whether it succeeded; what it prints goes to output. */
  public static boolean run(List<String> command, Fd output) throws ErrnoException {
    try (Fd nothing = Fd.CWD.open("/dev/null", Flags.O_RDONLY)) {
      int pid = spawn(command, nothing, output);
      long status = Scratch.zeroedStruct();
      return libc("waitpid", pid, status, 0) == pid && Memory.getInt(status) == 0;
    }
  }

  private static int spawn(List<String> command, Fd input, Fd output) throws ErrnoException {
    long actions = Memory.allocate(SPAWN_STRUCT_SIZE);
    libc("posix_spawn_file_actions_init", actions, 0, 0);
    libc("posix_spawn_file_actions_adddup2", actions, input.number(), Fd.STDIN.number());
    libc("posix_spawn_file_actions_adddup2", actions, output.number(), Fd.STDOUT.number());
    libc("posix_spawn_file_actions_adddup2", actions, output.number(), Fd.STDERR.number());
    long attributes = Memory.allocate(SPAWN_STRUCT_SIZE);
    libc("posix_spawnattr_init", attributes, 0, 0);
    libc("posix_spawnattr_setflags", attributes, POSIX_SPAWN_SETSID, 0);

    long argv = Memory.allocate((command.size() + 1L) * Long.BYTES);
    for (int i = 0; i < command.size(); i++) {
      byte[] argument = Names.encode(command.get(i));
      long copy = Memory.allocate(argument.length + 1L);
      Memory.putString(copy, argument);
      Memory.putLong(argv + (long) i * Long.BYTES, copy);
    }
    long pid = Scratch.struct();
    long environment = Memory.getLong(NativeFunction.inLibc("environ"));
    int error =
        (int)
            NativeFunction.call(
                NativeFunction.inLibc("posix_spawnp"),
                pid,
                Memory.getLong(argv),
                actions,
                attributes,
                argv,
                environment);
    if (error != 0) {
      throw new ErrnoException(error);
    }
    return Memory.getInt(pid);
  }

  private static int libc(String function, long a, long b, long c) {
    return (int) NativeFunction.call(NativeFunction.inLibc(function), a, b, c, 0);
  }
}
