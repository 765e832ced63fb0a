package whofs.cli;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import whofs.error.UserError;
import whofs.filter.EventFilter;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.log.RecordFormat;
import whofs.mount.MountOptions;
import whofs.mount.Target;
import whofs.server.ActionSettings;
import whofs.server.MountRole;
import whofs.server.Selection;
import whofs.server.Server;
import whofs.server.ServerSettings;
import whofs.server.Warnings;

/** The arguments of {@code whofs mount}. */
@Command(
    name = "mount",
    sortOptions = false,
    customSynopsis = "whofs [mount] [OPTIONS] PATH",
    description = "Mount over a directory and log the operations that go through it.",
    headerHeading =
        """
        Examples:
          whofs -f /srv/logs                            # log here until Ctrl-C
          whofs -l who.log /srv/logs                    # log in the background
          whofs -f --perm w --include '*.log' /var/log  # only changes to .log files
          whofs -f --format json /var/log/app.log       # one file, as JSON

        """,
    footer = {
      "",
      "Values of one filter are alternatives, different filters must all hold, and an",
      "exclusion always wins."
    })
final class MountCommand implements Callable<Integer> {
  @Parameters(paramLabel = "PATH", description = "A directory, or one file to log alone.")
  String path = "";

  @Option(
      names = "-f",
      description =
          "Stay in the foreground. Events go to stdout unless another destination is given.")
  boolean foreground;

  @Option(names = "-p", description = "Let other users use the mount. The default for root.")
  boolean forEveryone;

  @Option(names = "--private", description = "Let no other user use the mount.")
  boolean forOwnerOnly;

  @Option(names = "-o", paramLabel = "OPTS", description = "Extra FUSE mount options, such as ro.")
  List<String> fuseOptions = new ArrayList<>();

  @Option(names = "-e", description = "Accepted, as in LoggedFS. It changes nothing.")
  boolean existingDirectory;

  @Mixin OutputOptions output = new OutputOptions(RecordFormat.TEXT);
  @Mixin FilterOptions filters = new FilterOptions();
  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws ErrnoException, InterruptedException {
    if (forEveryone && forOwnerOnly) {
      throw UserError.usage("-p and --private contradict each other; give one");
    }
    MountOptions options =
        new MountOptions(fuseOptions, forEveryone || (Posix.isRoot() && !forOwnerOnly));
    Duration timeLimit = output.timeLimit();
    Target target = Target.of(path);
    Warnings warnings = new Warnings();
    PathFilters paths =
        new PathFilters(List.of(target.directory()), List.of(target.path()), List.of(), warnings);
    Selection selection = output.selection(filters, paths, false, warnings);
    if (target.file() != null) {
      selection.filter().presume(EventFilter.onPaths(target.file()::equals));
    }
    ServerSettings settings =
        new ServerSettings(
            !foreground, timeLimit, selection, output.logSettings(), ActionSettings.NONE);
    return Server.run(new MountRole(target, options), settings, warnings);
  }
}
