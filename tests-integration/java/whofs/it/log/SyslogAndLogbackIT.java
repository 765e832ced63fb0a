package whofs.it.log;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Rsyslog;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Wait;

/** Syslog and logback. The recipes are taken from docs/destinations.md, so that they stay true. */
final class SyslogAndLogbackIT {
  private static final String WITH_PRIORITY =
      """
      template(name="all" type="string" string="%%pri-text%% %%syslogtag%%%%msg%%\\n")
      action(type="omfile" file="%s" template="all")
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void syslogGetsEachLineWithItsSeverityAlsoAfterARestart() {
    Shell shell = Rsyslog.namespaceWithOwnDev(box);
    Path directory = box.directory();
    Path messages = box.file("messages");
    Child daemon = Rsyslog.startLocal(box, shell, WITH_PRIORITY.formatted(messages));
    Mount mount = shell.mount(directory, "--syslog");
    String tag = " whofs[" + mount.serverPid() + "]: ";
    Log log = Log.of(messages);

    shell.sh("test ! -e $1/missing; mkdir $1/before", directory).ok();
    assertThat(Rsyslog.awaitLine(log, "/missing {FAILURE}")).startsWith("user.err" + tag);
    assertThat(Rsyslog.awaitLine(log, "] mkdir " + directory + "/before"))
        .startsWith("user.info" + tag);

    shell.signal("TERM", daemon.pid());
    daemon.finish().ok();
    Rsyslog.startLocal(box, shell, WITH_PRIORITY.formatted(messages));
    shell.sh("mkdir $1/after", directory).ok();
    assertThat(Rsyslog.awaitLine(log, "] mkdir " + directory + "/after"))
        .startsWith("user.info" + tag);
  }

  @Test
  void syslogWithoutADaemonIsRefused() {
    Result result = Rsyslog.namespaceWithOwnDev(box).whofs("--syslog", box.directory());

    assertThat(result.hasStatus(1).err()).contains("/dev/log", "-l");
  }

  /** The daemon writes first beneath the mount, and after the HUP through it. */
  @Test
  void daemonThatWritesIntoTheMountCausesNoLoop() {
    Shell shell = Rsyslog.namespaceWithOwnDev(box);
    Path directory = box.directory();
    Path messages = directory.resolve("messages");
    Log beneath = Log.of(messages);
    Child daemon = Rsyslog.startLocal(box, shell, "*.* " + messages);
    Rsyslog.awaitLine(beneath, "start");
    Mount mount = shell.mount(directory, "--syslog");
    String appends = "for i in {1..1000}; do echo x >>$1/$2; done; mkdir $1/$2.done";

    shell.sh(appends, directory, "first").ok();
    Rsyslog.awaitLine(beneath, "] mkdir " + directory + "/first.done");
    shell.signal("HUP", daemon.pid());
    Rsyslog.awaitLine(beneath, "HUPed");
    shell.sh(appends, directory, "second").ok();
    Rsyslog.awaitLine(beneath, "] mkdir " + directory + "/second.done");

    assertThat(mount.unmountBusy().err()).contains("draining", "rsyslogd");
    assertThat(beneath.rawLines())
        .filteredOn(line -> line.contains("2 bytes written"))
        .hasSize(2000);
    assertThat(beneath.rawLines()).noneMatch(line -> line.contains(messages.toString()));
  }

  @ParameterizedTest
  @ValueSource(strings = {"text", "json"})
  @Tag(Tags.EXTENDED)
  void eventsCrossTwoRsyslogsUnchanged(String format) throws IOException {
    Shell shell = Rsyslog.namespaceWithOwnDev(box);
    Path collected = box.directory();
    String port = startCollector(shell, collected);
    String forwarding =
        recipe(
            "omfwd",
            "target=\"loghost\" port=\"514\"",
            "target=\"127.0.0.1\" port=\"" + port + "\"");
    Rsyslog.startLocal(box, shell, forwarding);
    Path directory = box.directoryOf(User.FIRST);
    Mount mount = shell.mount(directory, "--syslog", "-l", box.file("who.log"), "--format", format);

    String script = "for i in {1..200}; do echo bla >>$1/$'caf\\xc3\\xa9 \"two\"\\nlines'; done";
    shell.as(User.FIRST).sh(script, directory).ok();
    mount.unmount();

    List<String> sent = mount.log().rawLines();
    Log arrived = new Log(() -> shell.sh("cat $1/*.log || true", collected).out());
    Wait.until(() -> assertThat(arrived.rawLines()).hasSameSizeAs(sent));
    assertThat(arrived.rawLines().stream().map(line -> line.split("]: ", 2)[1]))
        .containsExactlyElementsOf(sent);
    Json row =
        Json.lines(shell.sh("$WHOFS report --format json $1/*.log", collected).text()).get(0);
    assertThat(row.fields())
        .containsEntry("path", directory + "/caf\u00e9 \"two\"\nlines")
        .containsEntry("uid", (long) User.FIRST.uid())
        .containsEntry("writes", 200L)
        .containsEntry("bytes_written", 800L);
  }

  @Test
  void logbackRecipeLogsEachLineAsItIs() throws IOException {
    Path directory = box.directory();
    Path logs = box.directory();
    String xml = recipe("RollingFileAppender", "/var/lib/whofs", logs.toString());
    Mount mount =
        box.shell().mount(directory, "--logback", Files.writeString(box.file("logback.xml"), xml));

    box.shell().sh("echo '{}' >$1/'{} %n'", directory).ok();

    mount.unmount();
    assertThat(Log.of(logs.resolve("who.log")).messages())
        .contains("3 bytes written to " + directory + "/{} %n at offset 0");
  }

  @Test
  void brokenLogbackConfigurationIsRefused() throws IOException {
    String xml = recipe("RollingFileAppender", "rolling.RollingFileAppender", "NoSuchAppender");
    Path file = Files.writeString(box.file("logback.xml"), xml);

    Result result = box.shell().whofs("--logback", file, box.directory());

    assertThat(result.hasStatus(2).err())
        .contains(file.toString(), "NoSuchAppender")
        .hasLineCount(1);
  }

  /** Returns the port that it listens on. */
  private String startCollector(Shell shell, Path directory) throws IOException {
    Path port = box.file("port");
    String listen = "address=\"127.0.0.1\" port=\"0\" listenPortFileName=\"" + port + "\"";
    Rsyslog.start(
        box,
        shell,
        replace(recipe("imtcp", "port=\"514\"", listen), "/var/log/whofs", directory.toString()));
    Wait.until(() -> assertThat(port).isNotEmptyFile());
    return Files.readString(port).strip();
  }

  /** The code block of the manual that mentions a word, with one part replaced. */
  private static String recipe(String word, String part, String replacement) throws IOException {
    String[] pieces =
        Files.readString(Sandbox.CHECKOUT.resolve("docs/destinations.md")).split("(?m)^```.*\n");
    return replace(
        Stream.of(pieces).filter(piece -> piece.contains(word)).findFirst().orElseThrow(),
        part,
        replacement);
  }

  private static String replace(String text, String part, String replacement) {
    assertThat(text).contains(part);
    return text.replace(part, replacement);
  }
}
