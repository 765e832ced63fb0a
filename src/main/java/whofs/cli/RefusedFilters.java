package whofs.cli;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParameterException;

/**
 * The filters that pick single calls, for the commands that show none. They are hidden from the
 * help, man page and completions, but stay known, so that the error can give the reason.
 */
final class RefusedFilters {
  private static final Map<String, List<String>> BY_COMMAND =
      Map.of(
          "run", List.of("--grep", "--slower-than"),
          "top", List.of("--grep", "--slower-than", "--failed"),
          "holders", List.of("--grep", "--slower-than", "--failed", "--op", "--exclude-op"));

  private RefusedFilters() {}

  static void applyTo(CommandSpec command) {
    for (String name : BY_COMMAND.getOrDefault(command.name(), List.of())) {
      OptionSpec option = Objects.requireNonNull(command.findOption(name));
      String refusal =
          name + " picks single calls, and " + command.name() + " shows none; use whofs who";
      command.remove(option);
      command.addOption(
          option.toBuilder()
              .hidden(true)
              .parameterConsumer(
                  (words, unused, spec) -> {
                    throw new ParameterException(spec.commandLine(), refusal);
                  })
              .build());
    }
  }
}
