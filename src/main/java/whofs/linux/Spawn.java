package whofs.linux;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import whofs.text.Names;

/**
 * One call of posix_spawnp(3). Unlike Java's own way, it passes arguments and variables as raw
 * bytes.
 */
public final class Spawn {
  private static final int POSIX_SPAWN_SETPGROUP = 0x02;
  private static final int POSIX_SPAWN_SETSIGDEF_AND_MASK = 0x0C;
  private static final int POSIX_SPAWN_SETSID = 0x80;
  private static final int STRUCT_SIZE = 512;

  private final List<String> command;
  private final List<String> environment;
  private List<Fd> streams = List.of();
  private int flags;
  private long defaultSignals;
  private long blockedSignals;

  /** A child, and the pipe to its stdin. */
  public record Piped(int pid, Fd input) {}

  /** Each entry of the environment is NAME=VALUE. */
  public Spawn(List<String> command, List<String> environment) {
    this.command = command;
    this.environment = new ArrayList<>(environment);
  }

  static List<String> ownEnvironment() {
    List<String> entries = new ArrayList<>();
    for (long entry = Memory.getLong(NativeFunction.inLibc("environ"));
        Memory.getLong(entry) != 0;
        entry += Long.BYTES) {
      entries.add(Memory.getString(Memory.getLong(entry)));
    }
    return entries;
  }

  /** Sets these variables, in place of any with the same names. */
  public Spawn with(Map<String, String> variables) {
    environment.removeIf(entry -> variables.containsKey(entry.split("=", 2)[0]));
    variables.forEach((name, value) -> environment.add(name + "=" + value));
    return this;
  }

  Spawn withStreams(Fd input, Fd output, Fd errors) {
    streams = List.of(input, output, errors);
    return this;
  }

  Spawn inNewSession() {
    flags |= POSIX_SPAWN_SETSID;
    return this;
  }

  public Spawn inNewGroup() {
    flags |= POSIX_SPAWN_SETPGROUP;
    return this;
  }

  /**
   * Says which signals get their default action, and which are blocked. Signal 1 is the lowest bit.
   */
  public Spawn withSignals(long toDefault, long blocked) {
    flags |= POSIX_SPAWN_SETSIGDEF_AND_MASK;
    defaultSignals = toDefault;
    blockedSignals = blocked;
    return this;
  }

  /** Starts the program with no output, and a new pipe for its input. */
  public Piped startOnPipe() throws ErrnoException {
    long ends = Scratch.struct();
    Syscall.PIPE2.call(ends, Flags.O_CLOEXEC);
    try (Fd writeEnd = new Fd(Memory.getInt(ends + Integer.BYTES));
        Fd readEnd = new Fd(Memory.getInt(ends));
        Fd devNull = Fd.CWD.open("/dev/null", Flags.O_WRONLY)) {
      return new Piped(withStreams(readEnd, devNull, devNull).start(), writeEnd.share());
    }
  }

  /** Returns the pid, once the program has replaced the child. */
  public int start() throws ErrnoException {
    long actions = Memory.allocate(2 * STRUCT_SIZE);
    long attributes = actions + STRUCT_SIZE;
    long argv = vectorOf(command);
    long envp = vectorOf(environment);
    Tasks.libc("posix_spawn_file_actions_init", actions, 0, 0);
    for (int i = 0; i < streams.size(); i++) {
      Tasks.libc("posix_spawn_file_actions_adddup2", actions, streams.get(i).number(), i);
    }
    Tasks.libc("posix_spawnattr_init", attributes, 0, 0);
    Tasks.libc("posix_spawnattr_setflags", attributes, flags, 0);
    Tasks.libc("posix_spawnattr_setsigdefault", attributes, sigset(defaultSignals), 0);
    Tasks.libc("posix_spawnattr_setsigmask", attributes, sigset(blockedSignals), 0);
    long pid = Scratch.struct();
    long spawnp = NativeFunction.inLibc("posix_spawnp");
    long program = Memory.getLong(argv);
    int error = (int) NativeFunction.call(spawnp, pid, program, actions, attributes, argv, envp);
    Tasks.libc("posix_spawn_file_actions_destroy", actions, 0, 0);
    List.of(actions, argv, envp).forEach(Memory::free);
    if (error != 0) {
      throw new ErrnoException(error);
    }
    return Memory.getInt(pid);
  }

  private static long sigset(long bits) {
    long set = Scratch.zeroedStruct();
    Memory.putLong(set, bits);
    return set;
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
}
