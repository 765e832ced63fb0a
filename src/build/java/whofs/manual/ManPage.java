package whofs.manual;

import java.util.Arrays;
import java.util.Locale;
import java.util.stream.Collectors;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/**
 * The help of every command as one page of roff. picocli's own generator writes AsciiDoc, which
 * would bring a Ruby interpreter into the build.
 */
final class ManPage {
  private final StringBuilder roff = new StringBuilder();

  private ManPage() {}

  static String of(CommandSpec root, String version) {
    ManPage page = new ManPage();
    page.request(".TH WHOFS 1 \"\" \"whofs " + version + "\" \"User Commands\"");
    page.request(".nh");
    page.request(".ad l");
    page.request(".SH NAME");
    page.text("whofs - " + String.join(" ", root.usageMessage().description()));
    page.request(".SH SYNOPSIS");
    page.synopsis(root);
    page.arguments(root);
    page.verbatim(root.usageMessage().footer());
    root.subcommands().values().forEach(command -> page.section(command.getCommandSpec()));
    page.request(".SH EXIT STATUS");
    page.text("0 done, 1 failed or nothing found, 2 bad usage or configuration.");
    page.request(".SH SEE ALSO");
    page.text("The full manual in /usr/share/doc/whofs, mount(8), fusermount(1), lsof(8).");
    return page.roff.toString();
  }

  private void section(CommandSpec command) {
    request(".SH " + command.qualifiedName().toUpperCase(Locale.ROOT));
    synopsis(command);
    request(".PP");
    text(String.join(" ", command.usageMessage().description()));
    arguments(command);
    verbatim(command.usageMessage().footer());
  }

  private void synopsis(CommandSpec command) {
    String synopsis = command.commandLine().getHelp().synopsis(0);
    verbatim(synopsis.lines().map(String::strip).toArray(String[]::new));
  }

  private void arguments(CommandSpec command) {
    command.positionalParameters().forEach(word -> entry(italic(word.paramLabel()), word));
    command.options().forEach(option -> entry(heading(option), option));
  }

  private static String heading(OptionSpec option) {
    String names =
        Arrays.stream(option.names())
            .map(name -> "\\fB" + escape(name) + "\\fR")
            .collect(Collectors.joining(", "));
    return option.arity().max() == 0 ? names : names + " " + italic(option.paramLabel());
  }

  private void entry(String heading, ArgSpec argument) {
    if (!argument.hidden()) {
      request(".TP");
      request(heading);
      text(String.join(" ", argument.description()));
    }
  }

  private void verbatim(String[] lines) {
    request(".PP");
    request(".nf");
    Arrays.stream(lines).dropWhile(String::isEmpty).forEach(this::text);
    request(".fi");
  }

  /** The zero-width start keeps a leading dot or quote from being read as a request. */
  private void text(String line) {
    request("\\&" + escape(line));
  }

  private void request(String line) {
    roff.append(line).append('\n');
  }

  private static String italic(String text) {
    return "\\fI" + escape(text) + "\\fR";
  }

  /** roff would turn hyphens and quotes into characters that a shell does not know. */
  private static String escape(String text) {
    return text.replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq");
  }
}
