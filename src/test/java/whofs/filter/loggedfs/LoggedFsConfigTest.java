package whofs.filter.loggedfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.error.UserError;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Identity;
import whofs.event.Operation;
import whofs.event.Origin;

class LoggedFsConfigTest {
  private static final String ONE_LINE = "c\\.xml, line [1-9]\\d*: \\P{Cc}+";

  private final List<String> warnings = new ArrayList<>();

  private LoggedFsConfig load(byte[] file) throws IOException {
    return LoggedFsConfig.load("c.xml", new ByteArrayInputStream(file), warnings::add);
  }

  private LoggedFsConfig load(String file) throws IOException {
    return load(file.getBytes(UTF_8));
  }

  /** The rules start on line 2. */
  private LoggedFsConfig rules(String rules) throws IOException {
    return load("<loggedFS>\n" + rules + "\n</loggedFS>");
  }

  private static Event built(Event.Builder event) {
    return event.build(0, new Caller(7, 7, "sh", 1000, 1000, null), Origin.UNKNOWN);
  }

  private static Event event(Operation op, String path) {
    return built(Event.of(op, path));
  }

  private static Event write(String path) {
    return event(Operation.WRITE, path);
  }

  private static Event by(long uid, String cmdline) {
    Identity identity =
        new Identity(
            1, null, null, cmdline, 0, null, null, null, List.of(), null, null, -1, null, null);
    return Event.of(Operation.WRITE, "/a")
        .build(0, new Caller(7, 7, "sh", uid, 0, identity), Origin.UNKNOWN);
  }

  @Test
  void theShippedExampleLogsChangesAndFailures() throws IOException {
    assertThat(load(Files.readAllBytes(Path.of("config/loggedfs-example.xml"))))
        .accepts(
            write("/a"),
            event(Operation.CREATE, "/a"),
            built(Event.of(Operation.OPEN, "/a").result("EACCES")))
        .rejects(
            write("/.a.swp"),
            event(Operation.READLINK, "/a"),
            built(Event.of(Operation.GETATTR, "/a").result("ENOENT")));
    assertThat(warnings).isEmpty();
  }

  @Test
  void theLeastConfigurationLogsEverything() throws IOException {
    LoggedFsConfig config = load("<loggedFS/>");
    assertThat(config).accepts(write("/a"));
    assertThat(config.printsProcessName()).isTrue();
    assertThat(config.needsCommandLine()).isFalse();
  }

  @Test
  void allAttributesOfARuleMustMatch() throws IOException {
    assertThat(rules("<include extension='\\.log$' uid='1000' action='rit' retname='SUCC'/>"))
        .accepts(write("/a.log"), Event.lost(1, Origin.UNKNOWN))
        .rejects(
            write("/a.txt"),
            event(Operation.READ, "/a.log"),
            built(Event.of(Operation.WRITE, "/a.log").result("EIO")),
            Event.of(Operation.WRITE, "/a.log").build(0, Caller.UNKNOWN, Origin.UNKNOWN));
  }

  @ParameterizedTest
  @CsvSource({
    "OPEN, 0, -1, open",
    "OPEN, 1, -1, open-writeonly",
    "OPEN, 2, -1, open-readwrite",
    "MKNOD, -1, 4516, mkfifo",
    "MKNOD, -1, 8612, mknod",
    "CREATE, -1, -1, mknod",
    "CREATE, 1, 33188, mknod open-writeonly",
    "SETXATTR, -1, -1, setxattr"
  })
  void actionsHaveLoggedFsNames(Operation op, int flags, int mode, String names)
      throws IOException {
    Event event = built(Event.of(op, "/a").flags(flags).mode(mode));
    List<String> matched = new ArrayList<>();
    for (String action : Rule.ACTIONS) {
      if (rules("<include action='^" + action + "$'/>").test(event)) {
        matched.add(action);
      }
    }
    assertThat(matched).containsExactlyInAnyOrder(names.split(" "));
  }

  @Test
  void aCreationIsKeptIfEitherLineWouldBe() throws IOException {
    Event creation = built(Event.of(Operation.CREATE, "/a").flags(1));
    assertThat(rules("<include/><exclude action='mknod'/>"))
        .accepts(creation)
        .rejects(built(Event.of(Operation.CREATE, "/a").flags(1).result("EACCES")));
    assertThat(rules("<include/><exclude action='mknod|open'/>")).rejects(creation);
  }

  @Test
  void onlyTheFirstPathOfARenameCounts() throws IOException {
    assertThat(rules("<include extension='a'/>"))
        .accepts(built(Event.of(Operation.RENAME, "/a").to("/b")))
        .rejects(built(Event.of(Operation.RENAME, "/b").to("/a")));
  }

  @Test
  void patternsSeeBytes() throws IOException {
    assertThat(rules("<include extension='^/..$'/><include extension='\\xff'/>"))
        .accepts(write("/é"), write("/abc\udcff"))
        .rejects(write("/e"), write("/abcÿ"));
  }

  @Test
  void commandSearchesTheCommandLine() throws IOException {
    LoggedFsConfig config = rules("<include/><exclude command='rsync -a'/>");
    assertThat(config).accepts(by(0, "rsync -n"), write("/a")).rejects(by(0, "/bin/rsync -a x"));
    assertThat(config.needsCommandLine()).isTrue();
    assertThat(rules("<include command='.*'/>").needsCommandLine()).isFalse();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      value = {
        "33; 33; 0",
        "4294967294; 4294967294; 0",
        "alice; 0; 1",
        ".*; 0; 1",
        "33,34; 33; 1",
        "''; 0; 1"
      })
  void uidIsReadAsAtoiReadsIt(String written, long uid, int warned) throws IOException {
    assertThat(rules("<include uid='" + written + "'/>")).accepts(by(uid, "")).rejects(by(34, ""));
    assertThat(warnings).hasSize(warned);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      quoteCharacter = '"',
      textBlock =
          """
      <include action='*'/>; false; write .* for *
      <include extension='*.log'/>; false; write .* for *
      <include/><exclude retname='*'/>; true; never matches
      <include action='open-readonly'/>; false; never matches
      <include retname='success'/>; false; use SUCCESS
      <exclude extension='.*'/>; true; add <include
      <include extention='b'/>; true; unknown attribute 'extention'
      <Include extension='b'/>; true; unknown element <Include>
      <loggedFS logEnabled='True'/>; false; means false
      <loggedFS logEnabled='false'/>; false; logs nothing
      """)
  void aSurpriseIsKeptAndWarnedOf(String rule, boolean logged, String warning) throws IOException {
    assertThat(rules(rule).test(write("/a.log"))).isEqualTo(logged);
    assertThat(warnings).singleElement().asString().startsWith("c.xml, line 2: ").contains(warning);
  }

  @Test
  void processNamesCanBeTurnedOff() throws IOException {
    assertThat(load("<loggedFS printProcessName='false'/>").printsProcessName()).isFalse();
    assertThat(warnings).isEmpty();
  }

  @Test
  void aWarningNamesTheLineWhereTheRuleOpens() throws IOException {
    load(
        "<?xml version='1.0'\r\n?>\r\n<loggedFS><!--\r\n-->\r\n\r\n<include\r\n action='*'\r\n/></loggedFS>");
    assertThat(warnings).singleElement().asString().startsWith("c.xml, line 6: ");
  }

  @Test
  void warningsAreFewAndHarmless() throws IOException {
    rules("<include action='*&#10;&#x9b;'/>".repeat(100));
    assertThat(warnings).hasSize(21).noneMatch(text -> text.matches("(?s).*\\p{Cc}.*"));
  }

  @ParameterizedTest
  @CsvSource({
    "UTF-8, true, UTF-8, 0",
    "UTF-8, false, UTF-16, 0",
    "UTF-16LE, true, UTF-8, 0",
    "UTF-16BE, true, UTF-16, 0",
    "UTF-16LE, false, UTF-16, 0",
    "UTF-32LE, true, UTF-32, 0",
    "ISO-8859-1, false, latin1, 0",
    "ISO-8859-1, false, UTF-8, 1"
  })
  void readsTheEncodingThatTheFileReallyHas(Charset real, boolean bom, String declared, int warned)
      throws IOException {
    String text =
        (bom ? "\uFEFF" : "")
            + "<?xml version='1.0' encoding='"
            + declared
            + "'?>\r\n<loggedFS><include extension='café'/></loggedFS>";
    assertThat(load(text.getBytes(real))).accepts(write("/café")).rejects(write("/cafe"));
    assertThat(warnings).hasSize(warned);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      quoteCharacter = '"',
      textBlock =
          """
      <loggedFS><include></loggedFS>; correct the XML
      <loggedFS><include extension='(?<!a)'/></loggedFS>; &lt
      <loggedFS><include action='*'/><include extension='(a'/></loggedFS>; never closed
      <loggedFS><include extension='(?R)'/></loggedFS>; not supported
      <project/>; not a LoggedFS configuration
      <!DOCTYPE l [<!ENTITY e 'x'>]><loggedFS>&e</loggedFS>; never loaded
      <!DOCTYPE l [<!ENTITY e SYSTEM 'absent.txt'>]><loggedFS/>; never loaded
      <!DOCTYPE l [<!ENTITY % e SYSTEM 'absent.dtd'>]><loggedFS/>; never loaded
      """)
  void aBrokenFileIsRefusedWithLineAndCause(String text, String cause) {
    assertThatThrownBy(() -> load("\n\n" + text))
        .isInstanceOfSatisfying(UserError.class, e -> assertThat(e.exitStatus()).isEqualTo(2))
        .hasMessageStartingWith("c.xml, line 3: ")
        .hasMessageContaining(cause);
    assertThat(warnings).isEmpty();
  }

  @Test
  void aDtdIsNotLoaded(@TempDir Path directory) throws IOException {
    Path dtd = Files.writeString(directory.resolve("c.dtd"), "loading this would fail");
    assertThat(load("<!DOCTYPE loggedFS SYSTEM '" + dtd.toUri() + "'><loggedFS/>"))
        .accepts(write("/a"));
  }

  @Test
  void readsOneMebibyteAndNoMore() throws IOException {
    String largest = "<loggedFS/>" + " ".repeat((1 << 20) - 11);
    assertThat(load(largest)).accepts(write("/a"));
    InputStream larger = new ByteArrayInputStream((largest + "   ").getBytes(UTF_8));
    assertThatThrownBy(() -> LoggedFsConfig.load("c.xml", larger, warnings::add))
        .hasMessageContaining("over 1 MiB");
    assertThat(larger.available()).isEqualTo(2);
  }

  @Test
  void aRunawayPatternKeepsTheEventAndNamesItsLine() throws IOException {
    assertThat(rules("<include extension='(.*a){20}b'/>\n<exclude extension='(.*a){20}b'/>"))
        .accepts(write("a".repeat(60)));
    assertThat(warnings)
        .allMatch(text -> text.contains("cut off"))
        .map(text -> text.split(":")[0])
        .containsExactly("c.xml, line 2", "c.xml, line 3");
  }

  @Property(seed = "1")
  void aDamagedFileLoadsOrIsRefusedInOneLine(@ForAll long seed) throws IOException {
    byte[] file = Files.readAllBytes(Path.of("config/loggedfs-example.xml"));
    warnings.clear();
    Random random = new Random(seed);
    for (int i = 0; i < 2; i++) {
      file[random.nextInt(file.length)] = (byte) random.nextInt();
    }
    try {
      load(file);
      assertThat(warnings).allMatch(text -> text.matches(ONE_LINE));
    } catch (UserError e) {
      assertThat(e.getMessage()).matches(ONE_LINE);
    }
  }
}
