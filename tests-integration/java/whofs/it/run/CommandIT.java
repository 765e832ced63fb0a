package whofs.it.run;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Log;
import whofs.it.support.Processes;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tmux;
import whofs.it.support.User;
import whofs.it.support.Wait;

/** The command of {@code whofs run} finds all as it would without whofs. */
final class CommandIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Shell shell;
  private Path top;

  @BeforeEach
  void prepare() {
    top = box.directory("rwxrwxrwx");
    shell = box.namespace().in(top);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "cat /proc/self/environ /proc/self/limits -",
        "grep -E ^(Sig[BI]|Umask) /proc/self/status",
        "ls /proc/self/fd"
      })
  void itInheritsWhatTheCallerGave(String probe) {
    String script =
        """
        ulimit -Sn 900; umask 027; exec 7</dev/null 9</dev/null; mkdir -p run
        big=$(head -c 100000 /dev/zero | tr '\\0' x)
        echo input | env -u _ --ignore-signal=PIPE,HUP --block-signal=USR1 a.b=c lib=$'\\xff\\n' LC_ALL=POSIX JAVA_TOOL_OPTIONS=-XX:+UseG1GC one=$big two=$big "$@" | od -c | cksum
        """;
    List<String> words = List.of(probe.split(" "));

    assertThat(shell.sh(script, shell.launcher(), "run", "--", words).text())
        .isEqualTo(shell.sh(script, words).text());
  }

  @ParameterizedTest
  @CsvSource({
    "3, '', -- sh status",
    "3, '', ./status -x",
    "127, cannot run nothing: No such file, -- nothing",
    "126, Permission denied, -- /etc/passwd",
    "125, give either a command, --format json",
    "125, Unknown option, --bad -- touch made",
    "125, unknown user, --user nobody-at-all -- touch made",
    "125, cannot write the log, -l no/list -- touch made",
    "125, no process has the pid, --pid 99999999"
  })
  void theStatusIsTheCommandsOrThatOfEnv(int status, String message, String arguments) {
    shell.sh("echo 'exit 3' >status; chmod +x status").ok();

    assertThat(shell.whofs("run", arguments.split(" ")).hasStatus(status).err()).contains(message);
    assertThat(top.resolve("made")).doesNotExist();
  }

  @Test
  void withoutTheRightsOrTheForksItDoesNotStartTheCommand() {
    assertThat(shell.as(User.FIRST).whofs("run", "--", "touch", "made").hasStatus(125).err())
        .contains("sudo whofs run --user");
    assertThat(
            shell
                .run(
                    "unshare",
                    "-pf",
                    "--mount-proc",
                    shell.launcher(),
                    "run",
                    "--",
                    "touch",
                    "made")
                .hasStatus(125)
                .err())
        .contains("reports no forks", "on the host");
    assertThat(top.resolve("made")).doesNotExist();
  }

  @Test
  void anotherUserGetsNoneOfRootsRights() {
    Result run =
        shell.whofs(
            "run",
            "--user",
            "first",
            "--",
            "sh",
            "-c",
            "grep -E '^(Uid|Gid|Groups|CapPrm)' /proc/$$/status; echo $HOME $USER; touch made");

    assertThat(run.lines())
        .map(line -> line.strip().replaceAll("\\s+", " "))
        .containsExactly(
            "Uid: 61001 61001 61001 61001",
            "Gid: 62001 62001 62001 62001",
            "Groups: 62001",
            "CapPrm: 0000000000000000",
            "/nonexistent first");
    assertThat(run.err()).contains("created    " + top + "/made");
  }

  @ParameterizedTest
  @ValueSource(strings = {"TERM", "INT", "HUP", "USR1", "USR2"})
  void aSignalToWhofsReachesTheCommand(String signal) {
    Child run =
        shell
            .start(
                shell.launcher(),
                "run",
                "--",
                "bash",
                "-c",
                "trap 'echo >got; exit 7' $1; echo ready; while :; do read -t 0.1; done",
                "bash",
                signal)
            .awaitOut("ready");
    shell.signal(signal, run.pid());

    assertThat(run.finish().hasStatus(7).err()).contains("created    " + top + "/got");
  }

  @Test
  void aSignalToTheWholeGroupArrivesOnce() {
    String counter =
        "import signal as s; both = [s.SIGTERM, s.SIGUSR1]; s.pthread_sigmask(s.SIG_BLOCK, both); print('ready', flush=True)\nwhile print(s.sigwait(both).name, flush=True) is None: pass";
    Child run =
        shell
            .start("setsid", shell.launcher(), "run", "--", "python3", "-ISc", counter)
            .awaitOut("ready");
    shell.sh("kill -TERM -- -$1", run.pid()).ok();
    run.awaitOut("SIGTERM");
    shell.signal("USR1", run.pid());

    assertThat(run.awaitOut("SIGUSR1").out()).isEqualTo("ready\nSIGTERM\nSIGUSR1\n");
  }

  @Test
  void ifWhofsDiesTheCommandCarriesOn() {
    shell.sh("mkfifo go").ok();
    Child run =
        shell
            .start(
                shell.launcher(), "run", "--", "sh", "-c", "echo ready; read line <go; echo done")
            .awaitOut("ready");
    shell.signal("KILL", run.pid());
    run.finish().hasStatus(137);
    shell.sh("echo >go").ok();

    Wait.until(() -> assertThat(run.out()).contains("done"));
  }

  @Test
  void theCommandHasTheTerminalAndCtrlCSparesWhatItLeaves() {
    shell
        .sh(
            """
        cat >job.py <<'END'
        import subprocess
        try:
            input('first? ')
        except KeyboardInterrupt:
            name = input('second? ')
        print(subprocess.Popen(['sleep', '1000']).pid, file=open(name, 'w'))
        END
        """)
        .ok();
    Tmux terminal = new Tmux(box, shell);
    terminal.type("$WHOFS run -- python3 -IS job.py; echo status $?");
    terminal.awaitText("first?");
    terminal.press("C-c");
    terminal.awaitText("second?");
    terminal.type("pid");
    terminal.awaitText("still running: sleep[");
    terminal.press("C-c");

    terminal.awaitText("created    " + top + "/pid", "status 0");
    assertThat(Processes.read(Long.parseLong(Log.read(top.resolve("pid")).strip()), "status"))
        .contains("State:\tS");
  }

  @Test
  void aTimeLimitLeavesADaemonRunningAndSaysSo() {
    assertThat(shell.whofs("run", "--duration", "1ms", "--", "sh", "-c", "sleep 1000 &").ok().err())
        .contains("warning: the watch ended before ");
  }

  @Test
  void whoPointsToRun() {
    assertThat(shell.whofs("who", "--duration", "1ms", top, "--", "touch", "made").ok().err())
        .contains("use 'whofs run -- COMMAND'");
    assertThat(top.resolve("made")).doesNotExist();
  }
}
