package whofs.cli;

import static whofs.text.Escapes.escape;

import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import whofs.error.UserError;
import whofs.filter.EventFilter;
import whofs.filter.loggedfs.LoggedFsConfig;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.log.RecordFormat;
import whofs.log.TextFormat.ProcessName;

/**
 * Which events are logged and how much must be known of their process, from the filter options and
 * a LoggedFS configuration together.
 */
record Selection(EventFilter filter, ProcessName processName, boolean needsIdentity) {
  static Selection of(
      FilterOptions filters, OutputOptions output, List<String> roots, Consumer<String> warnings) {
    EventFilter filter = filters.build(roots, warnings);
    LoggedFsConfig config = load(output.configuration, warnings);
    ProcessName name =
        output.name == OutputOptions.Name.ARGV0 ? ProcessName.ARGV0 : ProcessName.COMM;
    if (config != null) {
      filter.require(config);
      name = config.printsProcessName() ? name : ProcessName.NONE;
    }
    boolean needsIdentity =
        output.format == RecordFormat.JSON
            || name == ProcessName.ARGV0
            || (config != null && config.needsCommandLine());
    return new Selection(filter, name, needsIdentity);
  }

  private static @Nullable LoggedFsConfig load(@Nullable String path, Consumer<String> warnings) {
    if (path == null) {
      return null;
    }
    boolean fromStdin = path.equals("-");
    try (InputStream in = Io.stream(fromStdin ? Fd.STDIN : Fd.CWD.open(path, Flags.O_RDONLY))) {
      return LoggedFsConfig.load(fromStdin ? "stdin" : path, in, warnings);
    } catch (IOException e) {
      throw UserError.usage(
          "cannot read the configuration "
              + escape(path)
              + ": "
              + e.getMessage()
              + "; give -c a readable XML file");
    }
  }
}
