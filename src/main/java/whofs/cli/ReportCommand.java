package whofs.cli;

import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import whofs.error.UserError;
import whofs.linux.Fd;
import whofs.log.RecordFormat;
import whofs.log.read.LogEntry;
import whofs.report.Grouping;
import whofs.report.LogReading;
import whofs.report.Report;
import whofs.report.ReportView;
import whofs.report.ThisHost;
import whofs.terminal.Console;
import whofs.terminal.Output;
import whofs.terminal.Terminal;
import whofs.totals.Sum;

/** {@code whofs report}. */
@Command(
    name = "report",
    description = "Sum up logs: who did what to which file, biggest writer first.",
    abbreviateSynopsis = true,
    sortOptions = false,
    headerHeading =
        """
        Examples:
          whofs report who.log*                         # a log and its rotated files
          whofs report --by process --since 1h who.log  # the last hour, by process
          whofs report --sum process who.log            # one row for each program
          whofs report --follow who.log                 # live, like top
          whofs report --by host remote/*.log           # the logs of many machines

        """)
final class ReportCommand implements Callable<Integer> {
  private static final int ROWS_ON_TERMINAL = 20;
  private static final int ROWS_BETWEEN_CHECKS = 8192;

  @Option(
      names = "--by",
      paramLabel = "file|process|host|script|unit|user|sender",
      description = "What to group the rows by. Default: file.")
  @Nullable Grouping grouping;

  @Mixin RowOptions rows = new RowOptions();

  @Mixin LogSelection selection = new LogSelection();
  @Mixin HelpOption help = new HelpOption();

  private int rowsAtNextCheck = ROWS_BETWEEN_CHECKS;

  @Override
  public Integer call() {
    try {
      return report();
    } catch (Output.Closed e) {
      return 0;
    } catch (OutOfMemoryError e) {
      throw outOfMemory();
    }
  }

  private int report() {
    Report report = new Report(grouping == null ? Grouping.FILE : grouping, ThisHost::is);
    if (selection.format == RecordFormat.BRIEF) {
      throw UserError.usage(
          "a report is text or json; 'whofs search --format brief' lists actions");
    }
    if (rows.isSet() && grouping != null) {
      throw UserError.usage(
          "--by groups the rows of files, and --sum and --sort add them up; give one or the other");
    }
    if (rows.isSet()) {
      report.addUp();
    } else if (selection.follow) {
      report.measureRates();
    }
    Output out = new Output();
    boolean isTableOnTerminal =
        selection.format == RecordFormat.TEXT
            && !selection.follow
            && Terminal.on(Fd.STDOUT) != null;
    ReportView.Choice choice =
        new ReportView.Choice(
            rows.limit(isTableOnTerminal ? ROWS_ON_TERMINAL : Integer.MAX_VALUE),
            grouping != null,
            rows.sum(),
            rows.order());
    ReportView view = new ReportView(report, selection.format, choice, out);
    Runnable refresh = selection.follow ? view::refresh : () -> {};
    LogReading.Settings settings =
        selection.settings(
            grouping != null
                ? grouping.needsIdentity()
                : rows.sum() == Sum.UNIT || rows.sum() == Sum.CONTAINER);
    LogReading reading = new LogReading(settings, out, entry -> add(report, entry), refresh);
    reading.read();
    if (selection.follow) {
      view.redraw();
    } else {
      view.print();
    }
    if (selection.format == RecordFormat.JSON) {
      report.caveats().forEach(Console::warn);
    }
    if (report.size() == 0 && reading.hadEvents()) {
      Console.say("no events match, so there is nothing to report");
    }
    return reading.reportProblems() ? 0 : 1;
  }

  private void add(Report report, LogEntry entry) {
    if (entry.isUnfinished()) {
      report.addUnfinished(entry.event());
    } else {
      report.add(entry.event());
    }
    if (report.size() >= rowsAtNextCheck) {
      rowsAtNextCheck += ROWS_BETWEEN_CHECKS;
      requireMemory();
    }
  }

  /**
   * Fails if the heap is still nearly full after a collection. The JVM would otherwise spend
   * minutes in garbage collection before it threw OutOfMemoryError.
   */
  private static void requireMemory() {
    if (isHeapNearlyFull()) {
      System.gc();
      if (isHeapNearlyFull()) {
        throw outOfMemory();
      }
    }
  }

  private static boolean isHeapNearlyFull() {
    Runtime runtime = Runtime.getRuntime();
    return runtime.totalMemory() - runtime.freeMemory() > runtime.maxMemory() / 5 * 4;
  }

  private static UserError outOfMemory() {
    return UserError.failed(
        "too many files and programs for this much memory; narrow them with --include or"
            + " --perm w, or give more with WHOFS_JAVA_OPTS=-Xmx4g");
  }
}
