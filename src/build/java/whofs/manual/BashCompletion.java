package whofs.manual;

import java.util.Map;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** picocli's completion script, for a copy of the commands in which "mount" may be left out. */
final class BashCompletion {
  private BashCompletion() {}

  static String of(CommandSpec whofs, Map<String, CommandSpec> commands) {
    CommandSpec root = CommandSpec.create().name(whofs.name());
    whofs.options().stream().filter(OptionSpec::versionHelp).forEach(root::addOption);
    commands.forEach(
        (name, command) -> {
          root.addSubcommand(name, fill(CommandSpec.create(), command));
          if (name.equals("mount")) {
            fill(root, command);
          }
        });
    // Paths are left to bash: picocli's own way would expand a file named $(command).
    return AutoComplete.bash(whofs.name(), new CommandLine(root))
        .replace("compopt +o default", "compopt -o default")
        // The file is sourced, and never run.
        .replaceFirst("^#!.*\n", "");
  }

  private static CommandSpec fill(CommandSpec copy, CommandSpec command) {
    command.options().forEach(option -> copy.addOption(withChoicesAsInHelp(option)));
    return copy;
  }

  /** picocli would offer an enum's constants, which are in upper case. */
  private static OptionSpec withChoicesAsInHelp(OptionSpec option) {
    OptionSpec.Builder copy = option.toBuilder();
    if (OptionValues.of(option) == OptionValues.CHOICES) {
      copy.completionCandidates(OptionValues.choices(option));
    }
    return copy.build();
  }
}
