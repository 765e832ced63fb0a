package whofs.cli;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.TypeConversionException;
import whofs.cli.MountCommand.LoggedFsCommand;
import whofs.cli.WatchCommands.WatchCommand;
import whofs.cli.WatchCommands.WhoCommand;
import whofs.log.RecordFormat;
import whofs.log.TextFormat.ProcessName;
import whofs.report.Grouping;
import whofs.server.SourceChoice;
import whofs.totals.Order;
import whofs.totals.Sum;

/** The list of commands, and the help that introduces them. */
@Command(
    name = "whofs",
    mixinStandardHelpOptions = true,
    versionProvider = Commands.Version.class,
    customSynopsis = {"whofs [mount] [OPTIONS] PATH", "       whofs COMMAND [OPTIONS] [ARGUMENTS]"},
    description = "Shows which process touches which file.",
    headerHeading =
        """
        Examples:
          sudo whofs who /etc/resolv.conf  # who changes it, with no mount
          sudo whofs tail /var/log/syslog  # who writes each line
          sudo whofs top                   # who fills or wears the disks
          sudo whofs holders /srv/logs     # who has it open right now
          sudo whofs run -- ./install.sh   # what a command touches
          whofs -f /srv/logs               # mount, and log here until Ctrl-C
          whofs -l who.log /srv/logs       # mount, and log in the background
          whofs unmount /srv/logs          # stop, and show the top writers
          whofs report who.log             # sum up a log

        """,
    footer = {"", "whofs help COMMAND shows a command's examples and options."})
public final class Commands {
  static final Set<String> TOP_LEVEL_OPTIONS = Set.of("-h", "--help", "-V", "--version");

  static final Set<String> LOG_READERS = Set.of("report", "search");

  /**
   * Commands added after the first release, which took these words for a PATH to mount over. The
   * launcher has the same list.
   */
  static final Set<String> NEWER_COMMANDS = Set.of("who", "stop", "tail", "top", "run");

  private static final List<SourceChoice> SOURCES =
      List.of(SourceChoice.AUTO, SourceChoice.EBPF, SourceChoice.FANOTIFY, SourceChoice.INOTIFY);

  private static final Map<String, Supplier<Object>> BY_NAME = new LinkedHashMap<>();

  static {
    BY_NAME.put("who", WhoCommand::new);
    BY_NAME.put("tail", WatchCommands.TailCommand::new);
    BY_NAME.put("top", TopCommand::new);
    BY_NAME.put("run", RunCommand::new);
    BY_NAME.put("mount", MountCommand::new);
    BY_NAME.put("unmount", UnmountCommand::new);
    BY_NAME.put("status", StatusCommand::new);
    BY_NAME.put("holders", HoldersCommand::new);
    BY_NAME.put("watch", WatchCommand::new);
    BY_NAME.put("report", ReportCommand::new);
    BY_NAME.put("search", SearchCommand::new);
  }

  private Commands() {}

  static boolean isCommand(String word) {
    return BY_NAME.containsKey(word);
  }

  /** Every word that is accepted as a command, including the aliases and help. */
  static List<String> words() {
    return Stream.concat(BY_NAME.keySet().stream(), Stream.of("stop", "umount", "help")).toList();
  }

  public static CommandLine all() {
    return with(BY_NAME.keySet());
  }

  /**
   * Builds a parser for one command only, because picocli takes time to read each command's
   * annotations.
   */
  static CommandLine only(String name) {
    return with(Set.of(name));
  }

  private static CommandLine with(Set<String> names) {
    CommandLine root = new CommandLine(new Commands());
    for (String name : names) {
      root.addSubcommand(name, Objects.requireNonNull(BY_NAME.get(name)).get());
    }
    root.getSubcommands()
        .values()
        .forEach(command -> RefusedFilters.applyTo(command.getCommandSpec()));
    CommandLine run = root.getSubcommands().get("run");
    if (run != null) {
      // The words after the command's name are its own.
      run.setStopAtPositional(true);
    }
    return configured(root);
  }

  public static CommandLine asLoggedFs() {
    return configured(new CommandLine(new LoggedFsCommand())).setOverwrittenOptionsAllowed(true);
  }

  private static CommandLine configured(CommandLine root) {
    // An argument that starts with @ is a file's name, never a list of more arguments.
    return root.setExpandAtFiles(false)
        .registerConverter(Grouping.class, choice(List.of(Grouping.values())))
        .registerConverter(Sum.class, choice(List.of(Sum.values())))
        .registerConverter(Order.class, choice(List.of(Order.values())))
        .registerConverter(SourceChoice.class, choice(SOURCES))
        .registerConverter(RecordFormat.class, choice(List.of(RecordFormat.values())))
        .registerConverter(ProcessName.class, choice(List.of(ProcessName.COMM, ProcessName.ARGV0)));
  }

  private static <T extends Enum<T>> ITypeConverter<T> choice(List<T> values) {
    return word -> {
      List<String> words =
          values.stream().map(value -> value.name().toLowerCase(Locale.ROOT)).toList();
      int index = words.indexOf(word.toLowerCase(Locale.ROOT));
      if (index < 0) {
        int last = words.size() - 1;
        String others = String.join(", ", words.subList(0, last));
        throw new TypeConversionException(
            "'%s' is not %s or %s".formatted(word, others, words.get(last)));
      }
      return values.get(index);
    };
  }

  /** Reads the version from the jar's manifest. */
  static final class Version implements IVersionProvider {
    @Override
    public String[] getVersion() {
      return new String[] {"whofs " + Commands.class.getPackage().getImplementationVersion()};
    }
  }
}
