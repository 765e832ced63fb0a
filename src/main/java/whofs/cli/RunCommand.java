package whofs.cli;

import java.io.IOException;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.TimeZone;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import whofs.control.RunningServers;
import whofs.error.UserError;
import whofs.event.Operation;
import whofs.event.Origin;
import whofs.filter.EventFilter;
import whofs.linux.Fd;
import whofs.linux.LocalZone;
import whofs.linux.Posix;
import whofs.linux.Tasks;
import whofs.log.Backpressure;
import whofs.log.EventLog;
import whofs.log.FileSink;
import whofs.log.JsonFormat;
import whofs.log.Rotation;
import whofs.process.ProcessStatus;
import whofs.process.ProcessTable;
import whofs.process.ProcessTree;
import whofs.run.CommandProcess;
import whofs.run.Run;
import whofs.server.SourceChoice;
import whofs.source.Capabilities;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.source.Scope;
import whofs.terminal.Console;

/** {@code whofs run}. */
@Command(
    name = "run",
    description = "Run a command, and list the files that it and its descendants touch.",
    customSynopsis = {"whofs run [OPTIONS] -- COMMAND...", "       whofs run [OPTIONS] --pid PID"},
    sortOptions = false,
    headerHeading =
        """
        Examples:
          sudo whofs run -- ./install.sh              # what it changes
          sudo whofs run --perm r --user app -- app   # what it reads and misses
          sudo whofs run -l list.txt -- make install  # the list, to a file
          sudo whofs run --pid 812                    # a running process

        """,
    footer = {
      "",
      "The exit status is the command's. 125 means that whofs failed, 126 that the command could not be run, and 127 that it was not found."
    })
final class RunCommand implements Callable<Integer> {
  /** The status for a failure of whofs itself, as env(1) has it. */
  static final int FAILED = 125;

  /** All changes are needed, whatever the filters say, since they add up to the answer. */
  private static final Set<Operation> CHANGES =
      EnumSet.of(
          Operation.WRITE,
          Operation.FALLOCATE,
          Operation.SETATTR,
          Operation.SETXATTR,
          Operation.REMOVEXATTR);

  @Parameters(
      paramLabel = "COMMAND",
      arity = "0..*",
      description = "The command and its arguments.")
  List<String> command = new ArrayList<>();

  @Option(
      names = "-l",
      paramLabel = "FILE",
      description = "Append the list to FILE, created 0600. Default: stderr.")
  @Nullable String list;

  @Option(
      names = "--events",
      paramLabel = "FILE",
      description = "Also append each event to FILE, as JSON.")
  @Nullable String events;

  @Option(names = "--user", paramLabel = "USER", description = "Run the command as this user.")
  @Nullable String user;

  @Option(
      names = "--duration",
      paramLabel = "TIME",
      description = "After this long, wait for no process but the command itself.")
  @Nullable String duration;

  @Option(
      names = "--source",
      paramLabel = "auto|ebpf|fanotify",
      description = "Where events come from. auto takes the best that works.")
  SourceChoice source = SourceChoice.AUTO;

  @Mixin ListFormatOption format = new ListFormatOption();
  @Mixin FilterOptions filters = new FilterOptions();
  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws IOException {
    List<Integer> roots =
        filters.pids.stream().map(text -> processOf(FilterOptions.pidOf(text.strip()))).toList();
    check(roots);
    filters.pids.clear();
    // --perm r adds to the changes.
    if (filters.operations.isEmpty()
        && !filters.failedOnly
        && filters.permissions.stream().noneMatch(letters -> letters.matches(".*[wa].*"))) {
      filters.permissions.add("wa");
    }
    EventFilter changes = filters.withoutProcesses(PathFilters.forLogs(Console::warn));
    EventFilter callers = filters.addProcesses(new EventFilter());
    CommandProcess process =
        roots.isEmpty()
            ? new CommandProcess(command, user == null ? null : FilterOptions.uidOf(user))
            : null;
    boolean isJson = format.isJson();
    if (!Posix.isRoot()) {
      throw UserError.failed(
          "run needs root, for eBPF or fanotify; use 'sudo whofs run --user \"$USER\" -- COMMAND' to have the command run as you");
    }
    Tasks.rename("whofs");
    LocalZone.adopt();
    Origin origin = new Origin(Posix.hostName(), null, null);
    ProcessTree tree = roots.isEmpty() ? ProcessTree.ofNewChildren() : new ProcessTree(roots);
    Run.Settings settings =
        new Run.Settings(
            tree,
            process,
            duration == null ? null : Quantities.duration(duration),
            callers,
            changes,
            list == null ? Fd.STDERR : FileSink.openToAppend(list, "-l"),
            events == null ? null : startLog(events, origin),
            isJson,
            filters.includes.isEmpty() && filters.includeRegexes.isEmpty(),
            format.noCommandLines.isSet);
    CommandProcess.Ending ending = new Run(settings).run(origin, sink -> start(tree, sink));
    Posix.dieOf(ending.signal());
    return ending.status();
  }

  private void check(List<Integer> roots) {
    if (command.isEmpty() == roots.isEmpty()) {
      throw UserError.usage("give either a command, as in 'whofs run -- make', or --pid");
    }
    if (user != null && command.isEmpty()) {
      throw UserError.usage("--user is for a command; to filter by user, give --uid");
    }
    if (source == SourceChoice.INOTIFY) {
      throw UserError.usage("inotify names no process, so run cannot use it; leave out --source");
    }
  }

  /** A thread's id stands for its process. */
  private static int processOf(int id) {
    ProcessStatus status = ProcessStatus.of(id);
    if (status == null) {
      throw UserError.failed("no process has the pid " + id);
    }
    return status.pid();
  }

  private static EventLog startLog(String path, Origin origin) {
    EventLog log =
        new EventLog(
            new EventLog.Settings(
                new JsonFormat(TimeZone.getDefault()),
                List.of(FileSink.open(path, "--events", Rotation.NEVER, Console::warn)),
                null,
                Backpressure.BOUNDED,
                origin,
                false),
            Console::warn);
    log.start();
    return log;
  }

  private EventSource start(ProcessTree tree, EventSink sink) {
    EventFilter kinds = filters.kinds();
    Set<Operation> operations = EnumSet.copyOf(CHANGES);
    boolean wantsReads =
        kinds.mayLog(Operation.READ, "/")
            || kinds.mayLog(Operation.READDIR, "/")
            || filters.namedOperations().contains(Operation.OPEN)
            || filters.permissions.stream().anyMatch(letters -> letters.contains("x"));
    if (wantsReads) {
      operations.addAll(List.of(Operation.OPEN, Operation.READDIR, Operation.GETATTR));
    }
    if (wantsReads && events != null) {
      operations.add(Operation.READ);
    }
    Scope.Detail detail = events == null ? Scope.Detail.EFFECTS : Scope.Detail.EACH_CALL;
    EventSource started =
        source.start(
            new Scope(
                List.of("/"), operations, (op, path) -> true, true, false, false, detail, tree),
            sink,
            new ProcessTable(true, RunningServers::servesMount));
    if (wantsReads && started.capabilities().lacks(Capabilities.Fact.FAILURES)) {
      Console.say(
          started.capabilities().name()
              + " sees no failed calls, so missing and refused names are not listed; eBPF sees them");
    }
    return started;
  }
}
