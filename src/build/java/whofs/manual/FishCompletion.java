package whofs.manual;

import java.util.Map;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** The commands as completions of fish. */
final class FishCompletion {
  private static final String START =
      """
      # Only the first word can be a command, and with none whofs mounts.
      function __whofs_runs
          set -l words (commandline -opc)
          if contains -- "$words[2]" help @NAMES@
              test "$words[2]" = $argv[1]
          else
              test $argv[1] = mount
          end
      end

      complete -c whofs -n __fish_is_first_arg -l version -d 'Show the version'
      complete -c whofs -n __fish_is_first_arg -a help -d 'Show the examples and options of a command'
      complete -c whofs -n '__whofs_runs help' -f
      """;

  private FishCompletion() {}

  static String of(Map<String, CommandSpec> commands) {
    StringBuilder script =
        new StringBuilder(START.replace("@NAMES@", String.join(" ", commands.keySet())));
    commands.forEach(
        (name, command) -> {
          script
              .append("\ncomplete -c whofs -n '__fish_is_first_arg; or __whofs_runs help' -a ")
              .append(name)
              .append(described(command.usageMessage().description()));
          String start = "complete -c whofs -n '__whofs_runs " + name + "'";
          if (command.positionalParameters().isEmpty()) {
            script.append(start).append(" -f\n");
          } else if (OptionValues.takesCommand(command)) {
            script.append(start).append(" -a '(__fish_complete_command)'\n");
          }
          command.options().stream()
              .filter(option -> !option.hidden())
              .forEach(
                  option ->
                      script
                          .append(start)
                          .append(flags(option))
                          .append(described(option.description())));
        });
    return script.toString();
  }

  private static String flags(OptionSpec option) {
    StringBuilder flags = new StringBuilder();
    for (String name : option.names()) {
      flags.append(name.startsWith("--") ? " -l " + name.substring(2) : " -s " + name.substring(1));
    }
    return flags
        + switch (OptionValues.of(option)) {
          case NONE -> "";
          case CHOICES -> " -x -a " + quoted(String.join(" ", OptionValues.choices(option)));
          case FILES -> " -r -F";
          case USERS -> " -x -a '(__fish_complete_users)'";
          case PIDS -> " -x -a '(__fish_complete_pids)'";
          case FREE_TEXT -> " -x";
        };
  }

  private static String described(String[] description) {
    return " -d " + quoted(Summaries.of(description)) + "\n";
  }

  private static String quoted(String text) {
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'";
  }
}
