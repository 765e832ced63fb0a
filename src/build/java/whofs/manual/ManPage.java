package whofs.manual;

import static whofs.text.Escapes.escape;

import java.util.Arrays;
import java.util.Locale;
import java.util.stream.Collectors;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/**
 * The help of the commands as pages of roff. picocli's own generator writes AsciiDoc, which would
 * bring a Ruby interpreter into the build.
 */
final class ManPage {
  private final StringBuilder roff = new StringBuilder();

  private ManPage() {}

  static String ofWhofs(CommandSpec root, String version) {
    ManPage page = new ManPage();
    page.title(root, version);
    page.request(".SH EXAMPLES");
    page.examples(root);
    page.request(".SH SYNOPSIS");
    page.synopsis(root);
    page.arguments(root);
    page.verbatim(root.usageMessage().footer());
    root.subcommands().values().forEach(command -> page.section(command.getCommandSpec()));
    page.request(".SH SYSTEMD");
    page.text(
        "whofs@.service runs whofs who on the path that its instance names, and logs to the journal.");
    page.verbatim(
        new String[] {
          "sudo systemctl enable --now \"whofs@$(systemd-escape --path /etc/hosts)\"",
          "journalctl -u whofs@etc-hosts"
        });
    page.request(".SH EXIT STATUS");
    page.text(
        "0 done, 1 failed or nothing found, 2 bad usage or configuration. whofs run has the status of its command.");
    page.request(".SH SEE ALSO");
    page.text(
        "The full manual in /usr/share/doc/whofs or a tarball's share/doc/whofs, whofs-loggedfs(1), mount.whofs(8), fusermount(1), lsof(8).");
    return page.roff.toString();
  }

  static String ofLoggedFs(CommandSpec command, String version) {
    ManPage page = new ManPage();
    page.title(command, version);
    page.request(".SH SYNOPSIS");
    page.verbatim(new String[] {"whofs-" + command.usageMessage().customSynopsis()[0]});
    page.request(".SH OPTIONS");
    page.arguments(command);
    page.request(".SH SEE ALSO");
    page.text("whofs(1), /usr/share/doc/whofs/docs/coming-from-loggedfs.md.");
    return page.roff.toString();
  }

  private void title(CommandSpec command, String version) {
    request(
        ".TH "
            + command.name().toUpperCase(Locale.ROOT)
            + " 1 \"\" \"whofs "
            + version
            + "\" \"User Commands\"");
    request(".nh");
    request(".ad l");
    request(".SH NAME");
    text(command.name() + " - " + String.join(" ", command.usageMessage().description()));
  }

  private void section(CommandSpec command) {
    request(".SH " + command.qualifiedName().toUpperCase(Locale.ROOT));
    examples(command);
    synopsis(command);
    request(".PP");
    text(String.join(" ", command.usageMessage().description()));
    arguments(command);
    verbatim(command.usageMessage().footer());
  }

  /** The help indents them, below a heading of its own. */
  private void examples(CommandSpec command) {
    verbatim(
        command
            .usageMessage()
            .headerHeading()
            .lines()
            .filter(line -> line.startsWith(" "))
            .map(String::strip)
            .toArray(String[]::new));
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
