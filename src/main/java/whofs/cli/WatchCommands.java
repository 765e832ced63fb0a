package whofs.cli;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;
import whofs.error.UserError;
import whofs.linux.ErrnoException;
import whofs.log.RecordFormat;
import whofs.mount.Target;
import whofs.server.ActionSettings;
import whofs.server.Selection;
import whofs.server.Server;
import whofs.server.ServerSettings;
import whofs.server.SourceChoice;
import whofs.server.Warnings;
import whofs.server.WatchRole;
import whofs.source.WatchTarget;
import whofs.source.WatchTarget.ResolvedPath;
import whofs.terminal.Console;
import whofs.text.PathNames;

/**
 * The {@code watch}, {@code who} and {@code tail} commands. This class is the picocli mixin with
 * the options that they all take: the paths, the source, and what to do on each action.
 */
final class WatchCommands {
  @Spec(Spec.Target.MIXEE)
  @Nullable CommandSpec spec;

  @Parameters(paramLabel = "PATH", arity = "1..*", description = "Files and directories.")
  List<String> paths = new ArrayList<>();

  @Option(
      names = "--source",
      paramLabel = "auto|ebpf|fanotify|inotify",
      description = "Where events come from. auto takes the best that works.")
  @Nullable SourceChoice source;

  @Option(
      names = "--once",
      description = "End after the first action. If --duration comes first, the status is 1.")
  boolean once;

  @Option(
      names = "--exec",
      paramLabel = "COMMAND",
      description =
          "Run this through sh for each action, with its JSON on stdin and WHOFS_PATH, WHOFS_OP, WHOFS_PID, WHOFS_COMM and WHOFS_UID set.")
  @Nullable String command;

  @Option(
      names = "--exec-timeout",
      paramLabel = "TIME",
      description = "Kill that command after this long (default: 30s).")
  String commandTimeLimit = "30s";

  @Option(names = "--diff", description = "Show how a named text file has changed.")
  boolean diff;

  @Option(
      names = {"-b", "--background"},
      description = "Return once it is watching. 'whofs stop PATH' ends it.")
  boolean background;

  /** Returns the exit status. */
  int run(OutputOptions output, FilterOptions filters, SourceChoice byDefault, boolean answersWho)
      throws ErrnoException, InterruptedException {
    if (paths.contains("")) {
      throw UserError.usage("cannot use an empty path; name a file or a directory");
    }
    pointToRun();
    Duration limit = output.timeLimit();
    List<String> absolute = paths.stream().map(Target::absolute).distinct().toList();
    List<ResolvedPath> resolved = absolute.stream().map(WatchTarget::resolve).toList();
    List<String> diffed =
        absolute.stream()
            .filter(path -> diff && WatchTarget.resolve(path).end().name() != null)
            .toList();
    if (diff && diffed.isEmpty()) {
      throw UserError.usage(
          "--diff compares named files, and no PATH is one; name the file itself");
    }
    List<String> roots = resolved.stream().flatMap(WatchCommands::rootsOfGlobs).distinct().toList();
    List<String> realPaths = resolved.stream().map(ResolvedPath::realPath).toList();
    Warnings warnings = new Warnings();
    PathFilters pathFilters = new PathFilters(roots, realPaths, absolute, warnings);
    Selection selection = output.selection(filters, pathFilters, command != null, warnings);
    ActionSettings onAction =
        new ActionSettings(once, command, Quantities.duration(commandTimeLimit), diffed);
    return Server.run(
        new WatchRole(absolute, source == null ? byDefault : source, answersWho),
        new ServerSettings(background, limit, selection, output.logSettings(), onAction),
        warnings);
  }

  /** In {@code who PATH -- COMMAND}, the words of the command are more PATHs. */
  private void pointToRun() {
    List<String> words =
        spec == null ? List.of() : spec.commandLine().getParseResult().originalArgs();
    int after = words.size() - 1 - words.indexOf("--");
    if (words.contains("--") && after > 0 && after < paths.size()) {
      Console.say(
          "the words after -- are more PATHs to watch, and are not run; to see what a command touches, use 'whofs run -- COMMAND'");
    }
  }

  /**
   * The directories that relative globs apply below. A missing path may later become a directory or
   * a file, so both it and its parent count.
   */
  private static Stream<String> rootsOfGlobs(ResolvedPath resolved) {
    return resolved.exists()
        ? Stream.of(resolved.end().directory())
        : Stream.of(resolved.realPath(), PathNames.parent(resolved.realPath()));
  }

  /** {@code whofs watch}. */
  @Command(
      name = "watch",
      abbreviateSynopsis = true,
      sortOptions = false,
      description = "Log who touches files or trees, with no mount. Runs until Ctrl-C.",
      headerHeading =
          """
        Examples:
          sudo whofs watch /etc/resolv.conf           # reads as well as changes
          sudo whofs watch --perm wa -l who.log /etc  # only changes, to a file
          sudo whofs watch --comm nginx /etc /srv     # what one program touches

        """)
  static final class WatchCommand implements Callable<Integer> {
    @Mixin WatchCommands watch = new WatchCommands();

    @Option(names = "-f", description = "Accepted: without -b, watch stays in the foreground.")
    boolean foreground;

    @Mixin OutputOptions output = new OutputOptions(RecordFormat.TEXT);
    @Mixin FilterOptions filters = new FilterOptions();
    @Mixin HelpOption help = new HelpOption();

    @Override
    public Integer call() throws ErrnoException, InterruptedException {
      // Target.of throws for a missing path. Unlike who, watch treats that as a mistake.
      watch.paths.forEach(Target::of);
      return watch.run(output, filters, SourceChoice.NOTIFICATIONS, false);
    }
  }

  /** {@code whofs who}. */
  @Command(
      name = "who",
      abbreviateSynopsis = true,
      sortOptions = false,
      description = "Say who changes files or trees, one line for each action, with no mount.",
      headerHeading =
          """
        Examples:
          sudo whofs who /etc/resolv.conf            # who changes this file
          sudo whofs who --duration 1m /var/log      # who fills this tree
          sudo whofs who --once --diff /etc/hosts    # the next change, as a diff
          sudo whofs who -b -l night.log /etc/hosts  # leave it running overnight

        """,
      footer = {"", "It is watch with --perm wa, --format brief and --source auto."})
  static final class WhoCommand implements Callable<Integer> {
    @Mixin WatchCommands watch = new WatchCommands();
    @Mixin OutputOptions output = new OutputOptions(RecordFormat.BRIEF);
    @Mixin FilterOptions filters = new FilterOptions();
    @Mixin HelpOption help = new HelpOption();

    @Override
    public Integer call() throws ErrnoException, InterruptedException {
      filters.changesOnly =
          filters.permissions.isEmpty()
              && filters.operations.isEmpty()
              && !filters.failedOnly
              && filters.slowerThan == null
              && filters.patterns.isEmpty();
      return watch.run(output, filters, SourceChoice.AUTO, true);
    }
  }

  /** {@code whofs tail}. */
  @Command(
      name = "tail",
      abbreviateSynopsis = true,
      sortOptions = false,
      description = "Follow files as tail -F does, and say who wrote each new line.",
      headerHeading =
          """
        Examples:
          sudo whofs tail /var/log/syslog               # who sends each line
          sudo whofs tail --grep 'disk full' /var/log   # one message, in any log
          sudo whofs tail --format json /srv/app.log    # with parents and units

        """,
      footer = {"", "A directory stands for the text files below it."})
  static final class TailCommand implements Callable<Integer> {
    @Mixin WatchCommands watch = new WatchCommands();
    @Mixin OutputOptions output = new OutputOptions(RecordFormat.BRIEF);
    @Mixin FilterOptions filters = new FilterOptions();
    @Mixin HelpOption help = new HelpOption();

    @Option(
        names = {"-f", "-F"},
        description = "Accepted: tail always follows, by name.")
    boolean follows;

    @Override
    public Integer call() throws ErrnoException, InterruptedException {
      filters.writesOnly = true;
      // The lines stay in their file while a slow reader is waited for, and no writer is held up.
      output.lossless = true;
      return watch.run(output, filters, SourceChoice.AUTO, false);
    }
  }
}
