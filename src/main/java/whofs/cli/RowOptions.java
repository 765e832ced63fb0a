package whofs.cli;

import static whofs.text.Escapes.escape;

import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import whofs.error.UserError;
import whofs.totals.Order;
import whofs.totals.Sum;

/** The options with which {@code report} and {@code top} choose their rows. */
final class RowOptions {
  @Option(
      names = "--sum",
      paramLabel = "process|file|dir|unit|user|container",
      description = "What one row adds up.")
  @Nullable Sum sum;

  @Option(
      names = "--sort",
      paramLabel = "written|read|ops|syncs|slowest",
      description = "What those rows are sorted by. Default: written.")
  @Nullable Order order;

  @Option(
      names = "--top",
      paramLabel = "N|all",
      description =
          "Only the N biggest rows. Default: all; on a terminal, 20 for report and one screen for top.")
  @Nullable String top;

  /** Whether the user has asked for sums. */
  boolean isSet() {
    return sum != null || order != null;
  }

  Sum sum() {
    return sum == null ? Sum.PROCESS : sum;
  }

  Order order() {
    return order == null ? Order.WRITTEN : order;
  }

  int limit(int byDefault) {
    if (top == null) {
      return byDefault;
    }
    if (!top.matches("all|0*[1-9][0-9]{0,8}")) {
      throw UserError.usage(
          "--top '" + escape(top) + "' is not a number of rows; give 1 or more, or all");
    }
    return top.equals("all") ? Integer.MAX_VALUE : Integer.parseInt(top);
  }
}
