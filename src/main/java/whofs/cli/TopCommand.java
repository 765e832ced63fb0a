package whofs.cli;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import whofs.control.RunningServers;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.event.Operation;
import whofs.filter.EventFilter;
import whofs.linux.Posix;
import whofs.mount.Target;
import whofs.process.ProcessTable;
import whofs.server.SourceChoice;
import whofs.source.Capabilities;
import whofs.source.EventSink;
import whofs.source.EventSource;
import whofs.source.Scope;
import whofs.source.WatchTarget;
import whofs.terminal.Console;
import whofs.terminal.Output;
import whofs.text.Escapes;
import whofs.top.Disks;
import whofs.top.Top;
import whofs.totals.Order;

/** {@code whofs top}. */
@Command(
    name = "top",
    description = "Show who reads and writes most, live, in a tree or on the machine.",
    abbreviateSynopsis = true,
    sortOptions = false,
    headerHeading =
        """
        Examples:
          sudo whofs top                              # who fills or wears the disks
          sudo whofs top --sum dir /var               # which directory grows
          sudo whofs top --sort ops /dev/sdb          # what keeps this disk awake
          sudo whofs top --duration 1m --format json  # one minute's totals

        """,
    footer = {"", "Off a terminal, it prints the totals once, at its end."})
final class TopCommand implements Callable<Integer> {
  private static final List<Operation> COUNTED =
      List.of(
          Operation.READ,
          Operation.WRITE,
          Operation.FSYNC,
          Operation.FSYNCDIR,
          Operation.READDIR,
          Operation.FALLOCATE);

  @Parameters(
      paramLabel = "PATH",
      arity = "0..*",
      description = "Files, directories and disks. Default: all filesystems.")
  List<String> paths = new ArrayList<>();

  @Mixin RowOptions rows = new RowOptions();

  @Option(
      names = "--duration",
      paramLabel = "TIME",
      description = "End after this long, such as 30s or 5m.")
  @Nullable String duration;

  @Option(
      names = "--source",
      paramLabel = "auto|ebpf|fanotify",
      description = "Where the figures come from. auto takes the best that works.")
  SourceChoice source = SourceChoice.AUTO;

  @Mixin ListFormatOption format = new ListFormatOption();
  @Mixin FilterOptions filters = new FilterOptions();
  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws IOException {
    if (source == SourceChoice.INOTIFY) {
      throw UserError.usage("inotify names no process, so top cannot use it; leave out --source");
    }
    List<String> real = paths.stream().map(path -> Target.of(path).path()).distinct().toList();
    Disks disks = Disks.of(real);
    List<String> roots =
        disks.paths().stream()
            .map(path -> WatchTarget.resolve(path).end().directory())
            .distinct()
            .toList();
    EventFilter filter =
        filters.build(new PathFilters(roots, disks.paths(), disks.paths(), Console::warn));
    Top.Settings settings =
        new Top.Settings(
            disks,
            real.isEmpty()
                ? "all filesystems"
                : Wording.someOf(real.stream().map(Escapes::escape).toList()),
            filter,
            rows.sum(),
            rows.order(),
            rows.limit(Integer.MAX_VALUE),
            duration == null ? null : Quantities.duration(duration),
            format.isJson());
    if (!Posix.isRoot()) {
      throw UserError.failed("top needs root, to see other processes; use sudo");
    }
    try {
      return new Top(settings)
          .run(
              sink ->
                  start(
                      new Scope(
                          disks.paths(),
                          wantedOperations(),
                          filter,
                          true,
                          false,
                          false,
                          Scope.Detail.SUMS,
                          null),
                      sink));
    } catch (Output.Closed e) {
      return 0;
    }
  }

  private Set<Operation> wantedOperations() {
    EventFilter kinds = filters.kinds();
    return COUNTED.stream().filter(op -> kinds.mayLog(op, "/")).collect(Collectors.toSet());
  }

  private EventSource start(Scope scope, EventSink sink) {
    EventSource started =
        source.start(scope, sink, new ProcessTable(true, RunningServers::servesMount));
    if (started.capabilities().lacks(Capabilities.Fact.DURATIONS)
        && rows.order().compareTo(Order.SYNCS) >= 0) {
      sink.warn(
          started.capabilities().name()
              + " sees no syncs and times no call, so the rows are sorted by bytes");
    }
    return started;
  }
}
