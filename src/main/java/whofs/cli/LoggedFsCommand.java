package whofs.cli;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import whofs.error.UserError;
import whofs.linux.ErrnoException;
import whofs.log.TextFormat.ProcessName;
import whofs.text.Escapes;

/** {@code whofs mount} with LoggedFS's flags and defaults. */
@Command(
    name = "loggedfs",
    sortOptions = false,
    customSynopsis = "loggedfs [-f] [-p] [-e] [-c FILE] [-l FILE] DIRECTORY [-- -o OPTS]",
    description = "Mount whofs with the flags and defaults of LoggedFS.")
final class LoggedFsCommand implements Callable<Integer> {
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

  @Option(names = "-c", paramLabel = "FILE", description = "The XML configuration; - reads stdin.")
  @Nullable String configuration;

  @Option(names = "-l", paramLabel = "FILE", description = "Log to FILE. Without -l or -f: syslog.")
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
