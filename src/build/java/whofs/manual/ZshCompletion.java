package whofs.manual;

import java.util.Arrays;
import java.util.Map;
import java.util.stream.Stream;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** The commands as a completion function of zsh. */
final class ZshCompletion {
  private static final String FUNCTION =
      """
      #compdef whofs

      local -a subcommands=(
      @NAMES@)
      local subcommand=mount
      local -a extra

      if (( CURRENT > 2 && ${subcommands[(I)${(b)words[2]}:*]} )); then
        subcommand=$words[2]
        shift words
        (( CURRENT-- ))
      elif (( CURRENT == 2 )) && [[ $PREFIX != -* ]]; then
        _alternative 'commands:command:{_describe command subcommands}' 'files:path:_files'
        return
      elif (( CURRENT == 2 )); then
        extra=('--version[Show the version]')
      fi

      case $subcommand in
        help) (( CURRENT == 2 )) && _describe command subcommands ;;
      @CASES@esac
      """;

  private ZshCompletion() {}

  static String of(Map<String, CommandSpec> commands) {
    StringBuilder names =
        new StringBuilder("  'help:Show the examples and options of a command'\n");
    StringBuilder cases = new StringBuilder();
    commands.forEach(
        (name, command) -> {
          String summary = Summaries.of(command.usageMessage().description());
          names.append("  ").append(quoted(name + ":" + summary)).append('\n');
          cases.append("  ").append(name).append(") _arguments -s -S $extra");
          command.options().stream()
              .filter(option -> !option.hidden())
              .flatMap(ZshCompletion::specifications)
              .forEach(specification -> cases.append(" \\\n    ").append(quoted(specification)));
          cases
              .append(
                  command.positionalParameters().isEmpty()
                      ? ""
                      : " \\\n    "
                          + (OptionValues.takesCommand(command)
                              ? "'*::command:_normal'"
                              : "'*:path:_files'"))
              .append(" ;;\n");
        });
    return FUNCTION.replace("@NAMES@", names).replace("@CASES@", cases);
  }

  private static Stream<String> specifications(OptionSpec option) {
    String summary = "[" + escaped(Summaries.of(option.description())) + "]";
    String label = ":" + escaped(option.paramLabel()) + ":";
    String value =
        switch (OptionValues.of(option)) {
          case NONE -> "";
          case CHOICES -> label + "(" + String.join(" ", OptionValues.choices(option)) + ")";
          case FILES -> label + "_files";
          case USERS -> label + "_users";
          case PIDS -> label + "_pids";
          case FREE_TEXT -> label + " ";
        };
    String repeats = option.isMultiValue() ? "*" : "";
    return Arrays.stream(option.names())
        .map(
            name ->
                repeats
                    + name
                    + (value.isEmpty() ? "" : name.startsWith("--") ? "=" : "+")
                    + summary
                    + value);
  }

  private static String escaped(String text) {
    return text.replaceAll("[\\[\\]:\\\\]", "\\\\$0");
  }

  private static String quoted(String text) {
    return "'" + text.replace("'", "'\\''") + "'";
  }
}
