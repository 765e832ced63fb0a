package whofs.it.filter.loggedfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;

/** No configuration can get a directory mounted wrongly, or hang one that is mounted. */
final class BrokenConfigurationIT {
  private static final Path LOGGEDFS = Sandbox.LAUNCHER.resolveSibling("loggedfs");

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @MethodSource
  void isRefusedBeforeMounting(String xml, String message) throws IOException {
    Path rules = Files.writeString(box.file("rules.xml"), xml);
    Path directory = box.directory();
    Path log = box.file("who.log");

    Result result = box.shell().run(LOGGEDFS, "-c", rules, "-l", log, directory).hasStatus(2);

    assertThat(result.err()).contains(rules.toString()).containsPattern(message).hasLineCount(1);
    assertThat(box.shell().isMounted(directory)).isFalse();
    assertThat(log).doesNotExist();
  }

  static Stream<Arguments> isRefusedBeforeMounting() {
    return Stream.of(
        argumentSet(
            "an unclosed element", "<loggedFS>\n<includes>\n</loggedFS>", "xml\\D+3\\b.*includes"),
        argumentSet(
            "a malformed pattern",
            "<loggedFS><includes>\n<include extension='(a'/></includes></loggedFS>",
            "xml\\D+2\\b.*\\(a"),
        argumentSet(
            "an external entity",
            "<!DOCTYPE loggedFS [\n<!ENTITY more SYSTEM 'more.xml'>]><loggedFS>&more;</loggedFS>",
            "xml\\D+2\\b.*entit"),
        argumentSet(
            "too large a file", "<loggedFS>" + " ".repeat(1 << 20) + "</loggedFS>", "1 MiB"));
  }

  @Test
  void endlessInputIsRefused() {
    Result result =
        box.shell()
            .sh("$1 -c - -l $2 $3 </dev/zero", LOGGEDFS, box.file("who.log"), box.directory());

    assertThat(result.hasStatus(2).err()).contains("stdin", "1 MiB");
  }

  /** The DTD is a FIFO without a writer, so opening it would never return. */
  @Test
  void dtdIsNeverOpenedAndRunawayPatternIsCutOff() throws IOException {
    Path dtd = box.file("rules.dtd");
    box.shell().run("mkfifo", dtd).ok();
    String xml =
        """
        <!DOCTYPE loggedFS SYSTEM "%s">
        <loggedFS><includes><include extension="/(.*a){30}(b)\\2$"/></includes></loggedFS>
        """
            .formatted(dtd);
    Path directory = box.directory();
    Path file = directory.resolve("a".repeat(200) + "b");
    Mount mount = box.shell().mount(directory, "-c", Files.writeString(box.file("rules.xml"), xml));
    mount.allowWarning("rules.xml");

    box.shell().sh("for i in {1..100}; do echo $i >>$1; done", file).ok();

    mount.unmount();
    assertThat(Files.readAllLines(file)).hasSize(100);
    assertThat(mount.log().warnings())
        .hasSizeBetween(1, 2)
        .allMatch(line -> line.contains("rules.xml"));
    assertThat(mount.log().messages())
        .filteredOn(line -> line.contains("bytes written"))
        .hasSize(100);
  }
}
