package whofs.it.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import whofs.cli.Commands;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;

/** Help that starts with examples, and suggestions for mistyped words. */
final class HelpIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  static Set<String> commands() {
    return Commands.all().getSubcommands().keySet();
  }

  @ParameterizedTest
  @MethodSource("commands")
  void helpStartsWithExamplesThatTheCommandAccepts(String command) {
    List<String> help = box.shell().whofs("help", command).lines();
    List<String> examples = help.subList(1, help.indexOf(""));

    assertThat(help.get(0)).isEqualTo("Examples:");
    assertThat(examples).hasSizeGreaterThan(1).allMatch(line -> line.matches(".*whofs .*  # .+"));
    for (String example : examples) {
      String words = example.replaceAll(".*whofs | +# .*|'", "").replaceFirst("^stop", "unmount");
      String[] arguments = (words.startsWith("-") ? "mount " + words : words).split(" ");
      assertThat(Commands.all().parseArgs(arguments).subcommand().commandSpec().name())
          .isEqualTo(command);
    }
  }

  @ParameterizedTest(name = "whofs {0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          stauts                      | status
          serach --since 1h who.log   | search
          hwo /etc/hosts              | who
          unmo d                      | unmount
          hepl                        | help
          --verison                   | --version
          --exlude=*.tmp d            | --exclude
          who --durration 5m d        | --duration
          report --folow              | --follow
          """)
  void aMistypedWordGetsASuggestion(String typed, String meant) {
    Result result = inScratch().whofs(List.of(typed.split(" "))).hasStatus(2);

    assertThat(result.out()).isEmpty();
    assertThat(result.err()).hasLineCount(1).contains("did you mean '" + meant + "'?", "--help");
  }

  @ParameterizedTest(name = "whofs {0}")
  @CsvSource({
    "./stauts, No such file",
    "mount stauts, No such file",
    "logs, No such file",
    "status --lossless, Unknown option"
  })
  void aPathOrAFarWordGetsNone(String typed, String cause) {
    assertThat(inScratch().whofs(List.of(typed.split(" "))).hasStatus(2).err())
        .contains(cause)
        .doesNotContain("did you mean");
  }

  @ParameterizedTest(name = "whofs {0} {1}")
  @CsvSource({
    "run, --grep=x, 125",
    "run, --slower-than=1s, 125",
    "top, --failed, 2",
    "holders, --op=write, 2",
    "holders, --exclude-op=read, 2"
  })
  void aFilterThatACommandRefusesIsNotInItsHelp(String command, String filter, int status) {
    String name = filter.split("=")[0];

    assertThat(inScratch().whofs(command, filter, "true").hasStatus(status).err())
        .hasLineCount(1)
        .contains(name + " picks single calls", "use whofs who");
    assertThat(inScratch().whofs("help", command).ok().out())
        .contains("--comm=")
        .doesNotContain(name);
  }

  @Test
  void helpOnAMistypedCommandSuggestsAndListsTheCommands() {
    Result result = inScratch().whofs("help", "reprot").ok();

    assertThat(result.err()).contains("did you mean 'report'?");
    assertThat(result.out()).startsWith("Examples:").containsPattern("(?m)^  report +Sum up logs");
  }

  @Test
  void aDirectoryThatIsNamedAlmostLikeACommandIsMounted() {
    Path parent = box.directory();
    Shell shell = box.shell().in(parent);
    shell.run("mkdir", "reports").ok();
    assertThat(shell.whofs("reports", "--duration", "soon").hasStatus(2).err())
        .contains("bad duration");

    Mount mount =
        shell.mountWith(
            parent.resolve("reports"), shell.launcher(), "reports", "-l", box.file("who.log"));

    assertThat(shell.isMounted(mount.path())).isTrue();
    assertThat(mount.launcher().err()).doesNotContain("did you mean");
  }

  private Shell inScratch() {
    return box.shell().in(box.directory());
  }
}
