package whofs.cli;

import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import whofs.linux.ErrnoException;
import whofs.log.RecordFormat;
import whofs.server.SourceChoice;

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
final class WhoCommand implements Callable<Integer> {
  @Mixin WatchOptions watch = new WatchOptions();
  @Mixin OutputOptions output = new OutputOptions(RecordFormat.BRIEF);
  @Mixin FilterOptions filters = new FilterOptions();
  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws ErrnoException, InterruptedException {
    filters.changesOnly =
        filters.permissions.isEmpty() && filters.operations.isEmpty() && !filters.failedOnly;
    return watch.run(output, filters, SourceChoice.AUTO, true);
  }
}
