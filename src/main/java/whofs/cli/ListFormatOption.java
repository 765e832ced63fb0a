package whofs.cli;

import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import whofs.error.UserError;
import whofs.log.RecordFormat;

/** The {@code --format} of the commands that print a list. */
final class ListFormatOption {
  @Option(
      names = "--format",
      paramLabel = "text|json",
      description = "The form of the list (default: text).")
  RecordFormat format = RecordFormat.TEXT;

  @Mixin NoCommandLinesOption noCommandLines = new NoCommandLinesOption();

  boolean isJson() {
    if (format == RecordFormat.BRIEF) {
      throw UserError.usage("a list is text or json; brief is for events");
    }
    return format == RecordFormat.JSON;
  }
}
