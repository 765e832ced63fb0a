package whofs.manual;

import java.util.Arrays;
import java.util.List;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import whofs.event.Operation;

/** What a shell can offer as the value of an option. It goes by the label in the help. */
enum OptionValues {
  NONE,
  CHOICES,
  FILES,
  USERS,
  PIDS,
  FREE_TEXT;

  static OptionValues of(OptionSpec option) {
    if (option.arity().max() == 0) {
      return NONE;
    }
    return switch (option.paramLabel()) {
      case "FILE" -> FILES;
      case "USER" -> USERS;
      case "PID" -> PIDS;
      default -> option.type().isEnum() || takesOperations(option) ? CHOICES : FREE_TEXT;
    };
  }

  static List<String> choices(OptionSpec option) {
    return takesOperations(option)
        ? Arrays.stream(Operation.values()).map(Operation::label).toList()
        : List.of(option.paramLabel().split("\\|", -1));
  }

  /** Whether a command's operands are a command line of their own. */
  static boolean takesCommand(CommandSpec command) {
    return command.positionalParameters().stream()
        .anyMatch(operand -> operand.paramLabel().equals("COMMAND"));
  }

  private static boolean takesOperations(OptionSpec option) {
    return List.of("--op", "--exclude-op").contains(option.longestName());
  }
}
