package whofs.cli;

import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import whofs.linux.ErrnoException;
import whofs.log.RecordFormat;
import whofs.mount.Target;
import whofs.server.SourceChoice;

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
final class WatchCommand implements Callable<Integer> {
  @Mixin WatchOptions watch = new WatchOptions();

  @Option(names = "-f", description = "Accepted: without -b, watch stays in the foreground.")
  boolean foreground;

  @Mixin OutputOptions output = new OutputOptions(RecordFormat.TEXT);
  @Mixin FilterOptions filters = new FilterOptions();
  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws ErrnoException, InterruptedException {
    // Unlike who, it takes a missing path for a mistake.
    watch.paths.forEach(Target::of);
    return watch.run(output, filters, SourceChoice.NOTIFICATIONS, false);
  }
}
