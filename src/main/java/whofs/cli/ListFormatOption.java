package whofs.cli;

import picocli.CommandLine.Option;
import whofs.log.RecordFormat;

/** The {@code --format} of the commands that print a list. */
final class ListFormatOption {
  @Option(
      names = "--format",
      paramLabel = "text|json",
      description = "The form of the list (default: text).")
  RecordFormat format = RecordFormat.TEXT;

  boolean isJson() {
    return format == RecordFormat.JSON;
  }
}
