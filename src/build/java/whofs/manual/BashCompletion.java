package whofs.manual;

import java.util.List;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** picocli's completion script, for a copy of the commands in which "mount" may be left out. */
final class BashCompletion {
  private BashCompletion() {}

  static String of(CommandSpec whofs) {
    CommandSpec root = CommandSpec.create().name(whofs.name());
    whofs.options().stream().filter(OptionSpec::versionHelp).forEach(root::addOption);
    whofs
        .subcommands()
        .forEach(
            (name, command) -> {
              root.addSubcommand(name, fill(CommandSpec.create(), command.getCommandSpec()));
              if (name.equals("mount")) {
                fill(root, command.getCommandSpec());
              }
            });
    // Paths are left to bash: picocli's own way would expand a file named $(command).
    return AutoComplete.bash(whofs.name(), new CommandLine(root))
        .replace("compopt +o default", "compopt -o default");
  }

  private static CommandSpec fill(CommandSpec copy, CommandSpec command) {
    command.options().forEach(option -> copy.addOption(withChoicesAsInHelp(option)));
    return copy;
  }

  /** picocli would offer an enum's constants, which are in upper case. */
  private static OptionSpec withChoicesAsInHelp(OptionSpec option) {
    OptionSpec.Builder copy = option.toBuilder();
    if (option.type().isEnum()) {
      copy.completionCandidates(List.of(option.paramLabel().split("\\|", -1)));
    }
    return copy.build();
  }
}
