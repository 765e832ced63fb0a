package whofs.it.report;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Wait;

/** {@code whofs report} on real logs, on a terminal, and at size. */
final class ReportIT {
  private static final Path SAMPLE =
      Sandbox.CHECKOUT.resolve("src/test/resources/logs/whofs-0.1.log");

  /** Runs a command on a terminal of 80 by 12, and passes on what is typed and what is shown. */
  private static final String TERMINAL =
      """
      import os, pty, sys
      sized = ['sh', '-c', 'stty cols 80 rows 12; exec "$@"', 'sh']
      sys.exit(os.waitstatus_to_exitcode(pty.spawn(sized + sys.argv[1:])))
      """;

  /** Prints $2 writes that go round $1 files. */
  private static final String WRITES =
      """
      awk -v files="$1" -v writes="$2" 'BEGIN { for (i = 0; i < writes; i++)
        printf "2026-12-21 03:%02d:00,000 INFO [default] 5 bytes written to /srv/%d at offset 0 " \\
          "{SUCCESS} [ pid = %d sh uid = 0 ]\\n", 60 * i / writes, i % files, i + 1 }'\
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @ValueSource(strings = {"text", "json"})
  void totalsMatchAWorkloadThatWhofsLogged(String format) {
    Path logs = box.directory("rwxrwxrwx");
    Mount mount = box.shell().mount(logs, "--format", format);

    List<Long> writers = work(logs);

    assertThat(mount.unmount().err())
        .containsPattern("dd, pid \\d+ and others, uid 0, wrote 205 kB to " + logs + "/a to b");
    assertTotals(mount.logFile(), logs, writers);
  }

  @Test
  void totalsMatchAWorkloadThatLoggedFsLogged() {
    Path logs = box.directory("rwxrwxrwx");
    Path log = box.file("loggedfs.log");
    Child loggedfs = box.shell().start("/usr/bin/loggedfs", "-f", "-p", "-l", log, logs);
    Wait.until(() -> assertThat(box.shell().isMounted(logs)).isTrue());

    List<Long> writers = work(logs);

    box.shell().run("umount", "--lazy", logs).ok();
    loggedfs.finish();
    assertTotals(log, logs, writers);
  }

  /** Two writers at once, so that LoggedFS mixes their lines. Returns their pids. */
  private List<Long> work(Path logs) {
    Shell shell = box.shell().in(logs);
    shell.sh(": >'a to b'").ok();
    String dd = "exec dd if=/dev/zero of='a to b' bs=512 count=200 seek=$1 conv=notrunc";
    List<Child> writers = List.of(shell.startSh(dd, 0), shell.startSh(dd, 200));
    writers.forEach(writer -> writer.finish().ok());
    shell
        .as(User.FIRST)
        .sh("for i in 1 2 3; do echo bla; done >'x at offset 1'; cat 'x at offset 1'")
        .ok();
    shell.sh("truncate -s 1 'x at offset 1'; mv 'x at offset 1' moved; rm moved").ok();
    shell.run("rmdir", "missing").hasStatus(1);
    return writers.stream().map(Child::pid).sorted().toList();
  }

  private void assertTotals(Path log, Path logs, List<Long> writers) {
    Result report = box.shell().whofs("report", "--format", "json", log).ok();
    List<Json> rows = Json.lines(report.out());
    String small = logs + "/x at offset 1";

    assertThat(report.err()).isEmpty();
    assertThat(rows)
        .filteredOn(row -> row.number("writes") > 0)
        .extracting(
            row -> row.text("path"),
            row -> row.text("comm"),
            row -> row.number("uid"),
            row -> row.number("writes"),
            row -> row.number("bytes_written"))
        .containsExactly(
            tuple(logs + "/a to b", "dd", 0L, 400L, 204_800L),
            tuple(small, "bash", (long) User.FIRST.uid(), 3L, 12L));
    assertThat(rows.get(0).fields()).containsEntry("pids", writers);
    assertThat(sum(rows, "cat", small, "bytes_read")).isEqualTo(12);
    assertThat(sum(rows, "bash", small, "creates")).isEqualTo(1);
    assertThat(sum(rows, "truncate", small, "truncates")).isEqualTo(1);
    assertThat(sum(rows, "mv", small, "renames")).isEqualTo(1);
    assertThat(sum(rows, "mv", logs + "/moved", "renames_onto")).isEqualTo(1);
    assertThat(sum(rows, "rm", logs + "/moved", "deletes")).isEqualTo(1);
    assertThat(sum(rows, "rmdir", logs + "/missing", "failures")).isEqualTo(1);
  }

  private static long sum(List<Json> rows, String comm, String path, String field) {
    return rows.stream()
        .filter(row -> row.has("comm", comm) && row.has("path", path))
        .mapToLong(row -> row.number(field))
        .sum();
  }

  @Test
  void regroupsByTheWordsThatTheHelpGives() {
    Shell shell = box.shell();

    assertThat(shell.whofs("report", "--by", "file", SAMPLE).lines()).contains("/srv/logs/syslog");
    assertThat(shell.whofs("report", "--by", "process", SAMPLE).lines())
        .contains("rsyslogd (root)", "nginx (www-data)");
    assertThat(shell.whofs("report", "--by", "host", SAMPLE).lines())
        .contains("== unknown host ==");
    assertThat(shell.whofs("report", "--by", "pid", SAMPLE).hasStatus(2).err())
        .contains("'pid' is not file, process, host, script, unit, user or sender");
  }

  @Test
  void adaptsToTheTerminalAndTheLocale() {
    Shell shell = box.shell().env("TERM", "xterm");

    String piped = shell.whofs("report", SAMPLE).text();
    String coloured = onTerminal(shell, "report", SAMPLE).awaitOut("/new").finish().text();
    Shell plain = shell.env("NO_COLOR", 1).env("LC_ALL", "C");
    String ascii = onTerminal(plain, "report", SAMPLE).awaitOut("/new").finish().text();

    assertThat(piped).startsWith("Warning: 12 events lost").contains("█").doesNotContain("\033");
    assertThat(coloured).contains("\033[32m4.2 kB", "█").doesNotContain("\033[2J");
    assertThat(ascii.lines()).allMatch(line -> line.matches("[ -~]{0,80}"));
    assertThat(ascii).contains("4.2 kB", "#");
  }

  @Test
  void followRedrawsUntilCtrlC() {
    Path log = box.file("who.log");
    box.shell().run("touch", log).ok();
    Child top = onTerminal(box.shell().env("NO_COLOR", 1), "report", "--follow", log);
    top.awaitOut("Waiting for events");

    box.shell().run("cp", SAMPLE, log).ok();
    top.awaitOut("4.2 kB");
    box.shell().sh("mv $1 $1.1; cp $2 $1", log, SAMPLE).ok();
    top.awaitOut("8.4 kB").send("\003");

    String shown = top.finish().ok().out();
    String lastScreen = shown.substring(shown.lastIndexOf("\033[H"), shown.lastIndexOf("\033[J"));
    assertThat(lastScreen).contains("24 events lost", "8.4 kB", "more rows");
    assertThat(lastScreen.lines()).hasSizeLessThan(12);
  }

  @Test
  void aLongReadShowsProgressOnATerminalAndErasesIt() {
    String slowly = "while [ ! -e $2 ]; do cat $1; done | $3 report -";
    Path stop = box.file("stop");
    Child report =
        box.shell().startPython(TERMINAL, "sh", "-c", slowly, "sh", SAMPLE, stop, Sandbox.LAUNCHER);

    report.awaitOut("whofs: read ");
    box.shell().run("touch", stop).ok();

    assertThat(report.awaitOut("/new").finish().ok().out())
        .containsPattern("MB\r\033\\[K\033\\[31mWarn");
  }

  private Child onTerminal(Shell shell, Object... arguments) {
    return shell.startPython(TERMINAL, Sandbox.LAUNCHER, arguments);
  }

  @Test
  @Tag(Tags.EXTENDED)
  void memoryGrowsWithThePairsAndNotWithTheLog() {
    String script = WRITES + " | \"$WHOFS\" report --top 1 -";
    Shell small = box.shell().env("WHOFS_JAVA_OPTS", "-Xmx24m -Xmn4m");

    assertThat(small.sh(script, 10, 1_000_000).text()).contains("1,000,000 events", "500 kB");
    assertThat(small.sh(script, 1_000_000, 1_000_000).err())
        .contains("too many files and programs", "WHOFS_JAVA_OPTS");
    assertThat(
            box.shell().env("WHOFS_JAVA_OPTS", "-Xmx600m").sh(script, 1_000_000, 1_000_000).text())
        .contains("999,999 more rows");
  }

  @Test
  void unreadableLogsFailWithTheCause() {
    Shell shell = box.shell().in(box.directory());
    shell.sh("gzip <$1 >whole.gz; head -c -40 whole.gz >cut.gz; echo hello >notes", SAMPLE).ok();

    Result cut = shell.whofs("report", "cut.gz").hasStatus(1);

    assertThat(cut.out()).contains("4.2 kB");
    assertThat(cut.err()).contains("cut.gz", "truncated");
    assertThat(shell.whofs("report", "notes").hasStatus(1).err()).contains("no events in notes");
    assertThat(shell.whofs("report", "whole.gz", "nope").hasStatus(1))
        .returns("", Result::out)
        .matches(result -> result.err().contains("nope: No such file"));
    assertThat(shell.whofs("report", "--top", "x", SAMPLE).hasStatus(2).err()).hasLineCount(1);
  }
}
