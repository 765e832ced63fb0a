package whofs.cli;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import whofs.error.UserError;
import whofs.filter.EventFilter;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.log.RecordFormat;
import whofs.log.TextFormat.ProcessName;
import whofs.mount.MountOptions;
import whofs.mount.Target;
import whofs.server.ActionSettings;
import whofs.server.MountRole;
import whofs.server.Selection;
import whofs.server.Server;
import whofs.server.ServerSettings;
import whofs.server.Warnings;
import whofs.text.Escapes;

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
      selection.filter().requireImplicitly(EventFilter.onPaths(target.file()::equals));
    }
    ServerSettings settings =
        new ServerSettings(
            !foreground, timeLimit, selection, output.logSettings(), ActionSettings.NONE);
    return Server.run(new MountRole(target, options), settings, warnings);
  }

  /** {@code whofs mount} with LoggedFS's flags and defaults. */
  @Command(
      name = "loggedfs",
      sortOptions = false,
      customSynopsis = "loggedfs [-f] [-p] [-e] [-c FILE] [-l FILE] DIRECTORY [-- -o OPTS]",
      description = "Mount whofs with the flags and defaults of LoggedFS.")
  static final class LoggedFsCommand implements Callable<Integer> {
    @Parameters(index = "0", paramLabel = "DIRECTORY", description = "The directory to log.")
    String path = "";

    @Parameters(index = "1..*", hidden = true)
    List<String> forFuse = new ArrayList<>();

    @Option(names = "-f", description = "Stay in the foreground and log to stdout.")
    boolean foreground;

    @Option(names = "-p", description = "Let other users use the mount.")
    boolean forEveryone;

    @Option(names = "-e", description = "Accepted. The directory may always hold files.")
    boolean existingDirectory;

    @Option(
        names = "-c",
        paramLabel = "FILE",
        description = "The XML configuration; - reads stdin.")
    @Nullable String configuration;

    @Option(
        names = "-l",
        paramLabel = "FILE",
        description = "Log to FILE. Without -l or -f: syslog.")
    @Nullable String file;

    @Option(names = "-o", paramLabel = "OPTS", description = "Extra FUSE mount options.")
    List<String> fuseOptions = new ArrayList<>();

    @Mixin FilterOptions filters = new FilterOptions();
    @Mixin HelpOption help = new HelpOption();

    @Override
    public Integer call() throws ErrnoException, InterruptedException {
      MountCommand mount = new MountCommand();
      mount.path = path;
      mount.foreground = foreground;
      mount.forEveryone = forEveryone;
      mount.forOwnerOnly = !forEveryone;
      mount.fuseOptions.addAll(fuseOptions);
      mount.fuseOptions.addAll(optionsAfterDashes());
      mount.filters = filters;
      mount.output.configuration = configuration;
      mount.output.file = file;
      mount.output.syslog = file == null && !foreground;
      mount.output.name = ProcessName.ARGV0;
      mount.output.likeLoggedFs = true;
      return mount.call();
    }

    /** LoggedFS hands whatever follows {@code --} to FUSE. */
    private List<String> optionsAfterDashes() {
      List<String> options = new ArrayList<>();
      for (int i = 0; i < forFuse.size(); i++) {
        if (forFuse.get(i).startsWith("-o")) {
          options.add(forFuse.get(i).substring(2));
        } else if (i > 0 && forFuse.get(i - 1).equals("-o")) {
          options.add(forFuse.get(i));
        } else {
          throw UserError.usage(
              "unexpected argument '%s'; give one directory, and FUSE options after -o"
                  .formatted(Escapes.escape(forFuse.get(i))));
        }
      }
      return options;
    }
  }
}
