package whofs.it.who;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Wait;

/**
 * What a log and the closing lines can prove afterwards, and what they say of their blind spots.
 */
final class EvidenceIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Shell shell;
  private Path directory;
  private Path log;

  @BeforeEach
  void prepare() {
    directory = box.directory();
    shell = box.shell().in(directory);
    log = box.file("log");
  }

  @Test
  void aBriefLogSaysWhatWasWatchedAndThatTheWatchEnded() throws IOException {
    List<Actor> writers = Stream.generate(() -> new Actor(shell, directory)).limit(7).toList();
    writers.forEach(
        writer -> writer.run("write(open('/proc/self/comm', O_WRONLY), b'w%d' % getpid())"));
    Who who = Who.start(shell, "--source", "fanotify", "--exclude", "*.tmp", "-l", log, directory);
    Wait.until(() -> assertThat(log).content().contains("  started  "));
    writers.forEach(writer -> writer.run("append('f%d')".formatted(writer.pid())));

    assertThat(who.end().err())
        .contains("2 more; see whofs report, after a run with --format json");
    List<String> lines = Files.readAllLines(log);
    assertThat(lines.get(0))
        .endsWith(
            ", source fanotify, paths: " + directory + "; filters: --exclude '*.tmp' --perm wa");
    assertThat(lines).hasSize(9).last().asString().endsWith("  ended     7 logged, 0 lost");
  }

  @Test
  void aTextLogKeepsItsDiffsForSearch() throws IOException {
    Path file = Files.writeString(directory.resolve("conf"), "a  \n\n");
    Actor actor = new Actor(shell, directory);
    Who who = Who.start(shell, "--diff", "--format", "text", "-l", log, file);
    actor.run("append('conf')");
    Wait.until(() -> assertThat(log).content().contains("diff: +x"));
    who.end();

    assertThat(shell.whofs("search", "--include", "conf", log).ok().out())
        .contains("diff: --- " + file, "diff: +x");
    assertThat(shell.whofs("search", "--format", "brief", log).ok().out())
        .containsOnlyOnce("diff      " + file + "  actor")
        .contains("\n     a  \n     \n    +x");
    assertThat(
            shell
                .sh("sed 's/ *$//' $1 | $2 search --format brief -", log, shell.launcher())
                .ok()
                .out())
        .contains("\n     a\n     \n    +x");
    assertThat(shell.whofs("report", "--format", "json", log).ok().text())
        .hasLineCount(1)
        .contains("\"writes\":1,");
  }

  @Test
  void aJsonLogKeepsItsDiffsForSearchAndNoCommandLines() throws IOException {
    Path file = Files.writeString(directory.resolve("conf"), "a\n");
    Actor actor = new Actor(shell, directory);
    Who who =
        Who.start(shell, "--header", "--no-cmdline", "--diff", "--format", "json", "-l", log, file);
    actor.run("append('conf')");
    Wait.until(() -> assertThat(log).content().contains("\"op\":\"diff\""));

    assertThat(who.end().err()).contains("wrote 1 B to " + file + " (1 write)");
    List<Json> records = Json.lines(Files.readString(log).strip());
    assertThat(records)
        .extracting(record -> record.text("op"))
        .containsExactly("start", "write", "diff", "end");
    assertThat(records.get(3).has("logged", 2)).isTrue();
    assertThat(log)
        .content()
        .contains("\"parents\"", "\"paths\":[\"" + file + "\"]")
        .doesNotContain("cmdline\"");
    assertThat(shell.whofs("search", "--format", "brief", log).ok().out())
        .containsSubsequence("appended  " + file, "diff      " + file, "\n    +");
    assertThat(shell.whofs("search", "--op", "write", "--format", "json", log).ok().text())
        .hasLineCount(1);
    assertThat(
            Json.lines(shell.whofs("report", "--format", "json", log).ok().text())
                .get(0)
                .has("writes", 1))
        .isTrue();
  }

  @Test
  void aMountsTextLogCountsWhatFallocateTookAndNamesUnseenSyncs() {
    Actor daemon = new Actor(shell, directory);
    daemon.run("journal = open('journal', O_WRONLY | O_CREAT)");
    Mount mount =
        box.shell()
            .mount(directory, "--header", "--op", "fsync,fallocate")
            .allowWarning("no fsync is seen");
    box.shell().sh("fallocate -l 8M $1/big; fallocate -l 8M $1/big", directory).ok();

    assertThat(mount.launcher().finish().err())
        .contains(
            "no fsync is seen on a file that is already open",
            "journal (actor",
            "briefly:  whofs search");
    assertThat(mount.unmount().err()).contains("wrote 8.4 MB to " + directory + "/big");
    assertThat(mount.logFile())
        .content()
        .containsSubsequence("start: whofs ", "fallocate", "end: ");
    assertThat(box.shell().whofs("report", mount.logFile()).ok().out()).contains("8.4 MB");
  }

  @Test
  void aMountSaysThatItCannotTimeTheFilesThatAreAlreadyOpen() {
    new Actor(shell, directory).run("journal = open('journal', O_WRONLY | O_CREAT)");
    Mount mount = box.shell().mount(directory, "--slower-than", "1s").allowWarning("no slow call");

    assertThat(mount.launcher().finish().err())
        .contains("no slow call is seen on a file that is already open", "journal (actor");
  }

  @Test
  void aMissingFileIsAFailureButTheLookupBeforeACreationIsNot() {
    Mount mount = box.shell().mount(directory, "--failed", "--format", "brief");
    box.shell()
        .sh("cd $1; cat app.conf app.conf || :; echo x >new; mv new newer; mkdir d", directory)
        .ok();
    mount.unmount();

    assertThat(mount.log().rawLines())
        .filteredOn(line -> line.contains("  failed  "))
        .singleElement()
        .asString()
        .containsSubsequence(directory + "/app.conf", "ENOENT", "cat[", "2 times");
  }

  @Test
  void silenceIsExplained() {
    shell.python("import socket; socket.socket(socket.AF_UNIX).bind('socket')").ok();
    String blind = "socket is a socket, whose messages whofs cannot see here";

    assertThat(Who.start(shell, "socket").end().err())
        .contains(blind, "no change was seen, but data that went through")
        .doesNotContain("nothing happened");

    assertThat(Who.start(shell, directory).end().err())
        .contains("nothing changed; reads were left out, and --perm r shows them");
  }

  @Test
  void aLoggingDaemonIsToldToReopenItsLogs() {
    Path program = box.file("rsyslogd");
    box.shell().run("cp", "/bin/sleep", program).ok();
    Mount mount = box.shell().mount(directory);
    Child daemon =
        box.shell()
            .startSh("exec 3>$1/syslog; echo open; exec $2 600", directory, program)
            .awaitOut("open");

    assertThat(mount.unmountBusy().err())
        .contains("kill -HUP " + daemon.pid() + "  # it reopens its logs");
    daemon.close();
    mount.awaitServerExit();
  }
}
