package whofs.cli;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import whofs.linux.ErrnoException;
import whofs.mount.Target;
import whofs.server.Selection;
import whofs.server.Warnings;
import whofs.server.WatchServer;
import whofs.server.WatchSettings;

/** {@code whofs watch}. */
@Command(
    name = "watch",
    sortOptions = false,
    description = "Log who touches files or trees, with no mount. Runs until Ctrl-C.",
    footer = {
      "",
      "Examples:",
      "  sudo whofs watch /etc/resolv.conf",
      "  sudo whofs watch --perm wa -l who.log /etc /var/spool/cron"
    })
final class WatchCommand implements Callable<Integer> {
  @Parameters(paramLabel = "PATH", arity = "1..*", description = "Files and directories.")
  List<String> paths = new ArrayList<>();

  @Option(names = "-f", description = "Accepted: watch always stays in the foreground.")
  boolean foreground;

  @Mixin OutputOptions output = new OutputOptions();
  @Mixin FilterOptions filters = new FilterOptions();
  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws ErrnoException, InterruptedException {
    Duration limit = output.timeLimit();
    List<Target> targets = paths.stream().map(Target::of).toList();
    Warnings warnings = new Warnings();
    Selection selection =
        output.selection(filters, targets.stream().map(Target::directory).toList(), warnings);
    WatchServer.run(new WatchSettings(targets, limit, selection, output.logSettings()), warnings);
    return 0;
  }
}
