package whofs.run;

import static whofs.text.Escapes.escape;

import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import jnr.constants.platform.Signal;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.linux.Directories;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Posix;
import whofs.linux.ProcessFd;
import whofs.linux.Spawn;
import whofs.linux.Tasks;
import whofs.linux.Threads;
import whofs.linux.Users;
import whofs.process.Proc;
import whofs.process.ProcessStatus;
import whofs.terminal.Console;

/**
 * The command, as a child that finds all as the user's shell left it. It shares whofs's process
 * group, so the terminal's signals reach it directly. Those that are sent to whofs alone are passed
 * on.
 */
public final class CommandProcess {
  /** The name of the thread that starts the command, which the child has until its exec. */
  static final String STARTER = "whofs-command";

  private static final int CANNOT_RUN = 126;
  private static final int NOT_FOUND = 127;
  private static final int SIGNAL_BITS = 0x7F;
  private static final List<Signal> PASSED_ON =
      List.of(
          Signal.SIGHUP,
          Signal.SIGINT,
          Signal.SIGTERM,
          Signal.SIGUSR1,
          Signal.SIGUSR2,
          Signal.SIGALRM);

  private final List<String> command;
  private final @Nullable User user;
  private final Inheritance inherited = Inheritance.fromLauncher();
  private final CompletableFuture<Ending> ending = new CompletableFuture<>();
  private @Nullable ProcessFd child;

  /** The pid of the idle child that {@link #prepare} starts. */
  private int witness;

  /** The signals that have already been found pending for that child, as bits. */
  private long witnessed;

  private volatile boolean wasToldToEnd;

  /**
   * How the command ended.
   *
   * @param signal the signal that killed it, or 0
   */
  public record Ending(int status, int signal, boolean hasRun) {
    static final Ending WELL = new Ending(0, 0, true);
  }

  private record User(long uid, long gid, List<Integer> groups, Map<String, String> variables) {}

  /** Without a uid, the command runs as whofs does. */
  public CommandProcess(List<String> command, @Nullable Long uid) throws ErrnoException {
    this.command = command;
    this.user = uid == null ? null : userWith(uid);
  }

  private static User userWith(long uid) throws ErrnoException {
    String name = Users.name(uid);
    String home = Users.home(uid);
    Long gid = Users.gidOf(uid);
    if (name == null || home == null || gid == null) {
      throw UserError.usage("no user has the uid " + uid + "; give --user an existing one");
    }
    return new User(
        uid, gid, Users.groupsOf(name, gid), Map.of("HOME", home, "USER", name, "LOGNAME", name));
  }

  /**
   * Starts an idle child in whofs's process group, with all signals blocked. Java does not say who
   * has sent a signal, but one that is then pending for this child was sent to the whole group.
   * Call it before the source starts, so that the child is not followed.
   */
  synchronized void prepare() throws ErrnoException {
    witness = new Spawn(List.of("cat"), List.of()).withSignals(-1, -1).startOnPipe().pid();
  }

  /**
   * Runs the command to its end. {@code onStop} runs if SIGINT, SIGTERM or SIGHUP comes after that.
   */
  Ending run(Runnable onStop) throws ErrnoException {
    // Ignore these three, so that the command can inherit them as ignored: Java catches them, and
    // an exec resets a caught signal. spawn() resets those that were not ignored at the start.
    // This also keeps Java from dumping its threads on Ctrl-\.
    Stream.of(Signal.SIGQUIT, Signal.SIGPIPE, Signal.SIGXFSZ)
        .forEach(signal -> Posix.setIgnored(signal.intValue(), true));
    for (Signal signal : PASSED_ON) {
      if (inherited.ignores(signal.intValue())) {
        Posix.setIgnored(signal.intValue(), true);
      } else {
        Posix.onSignal(signal, () -> received(signal, onStop));
      }
    }
    hideOwnDescriptors();
    // The thread stays, since a child can ask to be killed when the thread that started it ends.
    Threads.start(STARTER, () -> startAndWait(onStop));
    return ending.join();
  }

  /**
   * Whether somebody has tried to end the whole job. A SIGINT that the command has survived does
   * not count.
   */
  boolean wasToldToEnd() {
    return wasToldToEnd || ending.getNow(Ending.WELL).signal() == Signal.SIGINT.intValue();
  }

  private void startAndWait(Runnable onStop) {
    try {
      int pid = start();
      if (inherited.ignores(Signal.SIGINT.intValue())) {
        // A script's background job ignores SIGINT, yet kill -INT is to end a watch.
        Posix.setIgnored(Signal.SIGINT.intValue(), false);
        Posix.onSignal(Signal.SIGINT, () -> received(Signal.SIGINT, onStop));
      }
      letGoOfDescriptors();
      int status = Tasks.await(pid);
      int signal = status & SIGNAL_BITS;
      ending.complete(new Ending(signal == 0 ? status >> 8 & 0xFF : 128 + signal, signal, true));
    } catch (ErrnoException e) {
      Console.say("cannot run " + escape(command.get(0)) + ": " + e.getMessage());
      ending.complete(new Ending(e.is(Errno.ENOENT) ? NOT_FOUND : CANNOT_RUN, 0, false));
    } catch (RuntimeException | Error e) {
      ending.completeExceptionally(e);
    }
  }

  private synchronized int start() throws ErrnoException {
    if (user != null) {
      Tasks.becomeUser(user.uid(), user.gid(), user.groups());
    }
    int pid;
    try {
      pid = spawn(command);
    } catch (ErrnoException e) {
      if (!e.is(Errno.ENOEXEC)) {
        throw e;
      }
      // A script without a #! line is the shell's, as it is for execvp(3).
      pid =
          spawn(
              Stream.concat(Stream.of("/bin/sh", "-c", "exec \"$0\" \"$@\""), command.stream())
                  .toList());
    } finally {
      if (user != null) {
        Tasks.becomeRoot();
      }
    }
    child = new ProcessFd(pid);
    return pid;
  }

  private int spawn(List<String> words) throws ErrnoException {
    return new Spawn(words, inherited.environment())
        .with(user == null ? Map.of() : user.variables())
        .withSignals(~inherited.ignoredSignals(), inherited.blockedSignals())
        .start();
  }

  private synchronized void received(Signal signal, Runnable onStop) {
    if (signal == Signal.SIGINT || signal == Signal.SIGTERM || signal == Signal.SIGHUP) {
      wasToldToEnd |= signal != Signal.SIGINT;
      if (ending.isDone()) {
        onStop.run();
      }
    }
    // A signal is pending only once, so a second one of its kind counts as sent to whofs alone.
    ProcessStatus status = ProcessStatus.of(witness);
    long fresh =
        (status == null ? 0 : status.bits("ShdPnd"))
            & ~witnessed
            & Inheritance.bitOf(signal.intValue());
    witnessed |= fresh;
    boolean hasReachedChild =
        fresh != 0 || (signal == Signal.SIGINT && Proc.foregroundGroup(Posix.pid()) != null);
    try {
      if (child != null && !hasReachedChild) {
        child.send(signal.intValue());
      }
    } catch (ErrnoException e) {
      Console.warn("cannot pass " + signal + " on: " + e.getMessage());
    }
  }

  /** Java opens some of its files without O_CLOEXEC. */
  private void hideOwnDescriptors() throws ErrnoException {
    for (Directories.Entry entry : Directories.list("/proc/self/fd")) {
      int number = Integer.parseInt(entry.name());
      try {
        if (!inherited.descriptors().contains(number)) {
          Fd.borrow(number).closeOnExec();
        }
      } catch (ErrnoException e) {
        // It was the descriptor of this listing.
      }
    }
  }

  /** A pipe or a lock is to close when the command closes it. Only stderr stays, for the list. */
  private void letGoOfDescriptors() throws ErrnoException {
    try (Fd nothing = Fd.CWD.open("/dev/null", Flags.O_RDWR)) {
      for (int number : inherited.descriptors()) {
        if (number != Fd.STDERR.number()) {
          nothing.replace(Fd.borrow(number));
        }
      }
    }
    Posix.leaveWorkingDirectory();
  }
}
