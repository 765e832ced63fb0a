package whofs.cli;

import java.io.File;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.function.ToIntFunction;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.UnmatchedArgumentException;
import whofs.error.Debug;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.linux.Architecture;
import whofs.linux.CLibrary;
import whofs.linux.ErrnoException;
import whofs.linux.Io;
import whofs.linux.Posix;
import whofs.linux.Threads;
import whofs.terminal.Console;
import whofs.text.Escapes;

/** The entry point. Turns every outcome into an exit status and at most two lines on stderr. */
public final class Main {
  /** The first argument when the loggedfs script starts whofs. */
  private static final String AS_LOGGEDFS = "--as-loggedfs";

  /**
   * The argument with which the launcher runs {@link ClassArchiveWarmup}, to build the class
   * archive that speeds up later starts.
   */
  private static final String PREPARE = "--prepare";

  private static final Pattern OPEN_LIST =
      Pattern.compile("--(?:(?:exclude-)?(?:op|pid|uid|comm|under)|unit|auid)[= ].*,");

  private Main() {}

  public static void main(String[] args) {
    // picocli would load converters for dates and SQL, which no option uses.
    System.setProperty("picocli.converters.excludes", "java.(sql|time).*");
    if (Debug.ENABLED) {
      Debug.note(Debug.versions());
    }
    int status;
    try {
      Architecture.current();
      if (List.of(args).equals(List.of(PREPARE))) {
        ClassArchiveWarmup.run();
        // The JVM finishes writing its class list only on an ordinary exit, not on halt.
        System.exit(0);
      }
      status = run(withListsJoined(fromCmdline(args)));
    } catch (Exception | Error e) {
      status = report(e);
    }
    // Halt, so that no library's shutdown hook can delay the exit. All output has been flushed.
    Runtime.getRuntime().halt(status);
  }

  private static int run(List<String> given) {
    List<String> args = new ArrayList<>(given);
    if (args.isEmpty()) {
      throw UserError.usage("name a directory to mount over, or a command; see whofs --help");
    }
    if (args.get(0).equals("help")) {
      args.removeIf("help"::equals);
      args.add("--help");
      Optional<String> guess = Suggestions.forCommand(args.get(0));
      if (guess.isPresent()) {
        Console.say(guess.get());
        args.remove(0);
      }
    }
    String firstWord = args.get(0);
    if (isPathToMount(args)) {
      Console.say(
          "'%s' is here, so it is the PATH to mount over; for the command, %s"
              .formatted(
                  firstWord,
                  firstWord.equals("run")
                      ? "give it a COMMAND after --, or change to another directory"
                      : "give it a PATH of its own, as in 'whofs %1$s ./%1$s'"
                          .formatted(firstWord)));
      args.add(0, "mount");
    } else if (firstWord.equals("umount") || firstWord.equals("stop")) {
      args.set(0, "unmount");
    }
    // Loading jnr-posix takes as long as reading the arguments, so the two run side by side.
    CountDownLatch loaded = new CountDownLatch(1);
    if (Commands.LOG_READERS.contains(args.get(0))
        || !Threads.tryStartTask("whofs-load", () -> loadNativeLibraries(loaded))) {
      loaded.countDown();
    }
    CommandLine commandLine;
    if (args.get(0).equals(AS_LOGGEDFS)) {
      args.remove(0);
      commandLine = Commands.asLoggedFs();
    } else if (Commands.TOP_LEVEL_OPTIONS.contains(args.get(0))) {
      commandLine = Commands.all();
    } else {
      if (!Commands.isCommand(args.get(0))) {
        args.add(0, "mount");
      }
      commandLine = Commands.only(args.get(0));
    }
    commandLine.setExecutionStrategy(
        parsed -> {
          Threads.await(loaded, Duration.ofMinutes(1));
          return new CommandLine.RunLast().execute(parsed);
        });
    boolean isRun = args.indexOf("run") == 0 && !firstWord.equals(AS_LOGGEDFS);
    ToIntFunction<Throwable> fail =
        e -> {
          int status = report(orMistypedCommand(e, firstWord));
          return isRun ? RunCommand.FAILED : status;
        };
    commandLine.setParameterExceptionHandler((e, unused) -> fail.applyAsInt(e));
    commandLine.setExecutionExceptionHandler((e, command, parsed) -> fail.applyAsInt(e));
    try {
      return commandLine.execute(args.toArray(new String[0]));
    } catch (Error e) {
      return fail.applyAsInt(e);
    }
  }

  /**
   * Whether the first word names a PATH to mount over although it is also a command. That is so if
   * a file or directory has that name and the word is the only operand. It keeps command lines from
   * before that command existed working.
   */
  private static boolean isPathToMount(List<String> args) {
    if (!Commands.NEWER_COMMANDS.contains(args.get(0)) || !new File(args.get(0)).exists()) {
      return false;
    }
    try {
      String[] asMount = Stream.concat(Stream.of("mount"), args.stream()).toArray(String[]::new);
      return !Commands.only("mount").parseArgs(asMount).subcommand().isUsageHelpRequested();
    } catch (ParameterException e) {
      return false;
    }
  }

  private static void loadNativeLibraries(CountDownLatch loaded) {
    try {
      Posix.pid();
    } catch (LinkageError e) {
      // The command will hit the same error on the main thread, and report it there.
    } finally {
      loaded.countDown();
    }
  }

  /**
   * Replaces a usage error with a hint if the command was mistyped or put after an option. Such a
   * word is parsed as a PATH to mount over, so the original error would mislead.
   */
  private static Throwable orMistypedCommand(Throwable failure, String firstWord) {
    if (firstWord.startsWith("-")
        && failure instanceof UnmatchedArgumentException extra
        && extra.getCommandLine().getCommand() instanceof MountCommand mount
        && Commands.words().contains(mount.path)
        && !new File(mount.path).exists()) {
      return UserError.usage("put '" + mount.path + "' first, before any option; see whofs --help");
    }
    boolean isMisuse =
        failure instanceof ParameterException
            || (failure instanceof UserError error
                && error.exitStatus() == CommandLine.ExitCode.USAGE);
    Optional<String> guess = isMisuse ? Suggestions.forCommand(firstWord) : Optional.empty();
    return guess.isPresent() ? UserError.usage(guess.get() + " See whofs --help") : failure;
  }

  private static int report(Throwable failure) {
    int status = explain(failure);
    Debug.trace(failure);
    return status;
  }

  private static int explain(Throwable failure) {
    if (failure instanceof UserError error) {
      Console.say(String.valueOf(error.getMessage()));
      return error.exitStatus();
    }
    if (failure instanceof UnmatchedArgumentException extra
        && !extra.isUnknownOption()
        && extra.getCommandLine().getCommand() instanceof MountCommand mount) {
      Console.say(
          "'%s' is not a command, and mount takes one PATH; see whofs --help"
              .formatted(Escapes.escape(mount.path)));
      return CommandLine.ExitCode.USAGE;
    }
    if (failure instanceof ParameterException misuse) {
      String command = misuse.getCommandLine().getCommandSpec().qualifiedName();
      String cause =
          Suggestions.forOption(misuse.getCommandLine())
              .map(guess -> guess + " See ")
              .orElse(Escapes.escapeControls(String.valueOf(misuse.getMessage())) + "; see ");
      Console.say(cause + command + " --help");
      return CommandLine.ExitCode.USAGE;
    }
    if (failure instanceof IOException) {
      Console.say(Escapes.escapeControls(String.valueOf(failure.getMessage())));
    } else if (failure instanceof LinkageError && !CLibrary.isGlibc()) {
      Console.say(CLibrary.NOT_GLIBC);
    } else {
      Console.say(Wording.internalError(failure));
    }
    return CommandLine.ExitCode.SOFTWARE;
  }

  /**
   * Rejoins a list that the shell has split at a space, as in {@code --op write, unlink}. A script
   * may end its list with a comma, so a word that could be the PATH or an option is not joined.
   */
  static List<String> withListsJoined(List<String> given) {
    List<String> args = new ArrayList<>();
    for (String word : given) {
      if (endsInOpenList(args) && word.matches("\\w[^/]*") && !new File(word).exists()) {
        args.set(args.size() - 1, args.get(args.size() - 1) + word);
      } else {
        args.add(word);
      }
    }
    return args;
  }

  private static boolean endsInOpenList(List<String> args) {
    int size = args.size();
    return size > 0
        && args.get(size - 1).endsWith(",")
        && !args.contains("--")
        && (OPEN_LIST.matcher(args.get(size - 1)).matches()
            || (size > 1
                && OPEN_LIST.matcher(args.get(size - 2) + " " + args.get(size - 1)).matches()));
  }

  /**
   * Returns the arguments byte for byte. Java mangles those that are not UTF-8, so any non-ASCII
   * command line is read again from /proc/self/cmdline.
   */
  private static List<String> fromCmdline(String[] decoded) throws ErrnoException {
    if (String.join("", decoded).chars().allMatch(c -> c < 0x80)) {
      return List.of(decoded);
    }
    List<String> all = List.of(Io.readFile("/proc/self/cmdline").split("\0", -1));
    int end = all.size() - 1;
    return all.subList(end - decoded.length, end);
  }
}
