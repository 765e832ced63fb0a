package whofs.it.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** Starting, inspecting and ending a mount. */
final class CommandsIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void theMountAnswersAndLetsGoOfPipesWhenTheCommandReturns() {
    Path directory = box.directory();
    Path log = box.file("who.log");

    String script = "said=$($WHOFS $1 -l $2 2>&1); mkdir $1/at-once; $WHOFS unmount $1";
    box.shell().sh(script, directory, log).ok();

    assertThat(Log.of(log).messages()).contains("mkdir " + directory + "/at-once 755");
  }

  @Test
  void statusDescribesAMountUntilPlainUmountEndsIt() {
    Mount mount = box.shell().mount(box.directory(), "--op", "mkdir");
    Path path = mount.path();
    box.shell().run("mkdir", path.resolve("a"), path.resolve("b")).ok();
    mount.log().awaitMessage("mkdir " + path + "/b 755");

    assertThat(statusOf(path))
        .extracting(Json::fields)
        .containsExactly(
            Map.of(
                "path",
                path.toString(),
                "pid",
                mount.serverPid(),
                "state",
                "mounted",
                "log",
                mount.logFile().toString(),
                "logged",
                2L,
                "lost",
                0L,
                "holders",
                List.of()));
    assertThat(box.shell().whofs("status").lines())
        .map(row -> row.replaceAll(" +", " "))
        .startsWith("PATH PID STATE LOG LOGGED LOST HOLDERS")
        .contains(path + " " + mount.serverPid() + " mounted " + mount.logFile() + " 2 0 -");
    assertThat(box.shell().as(User.FIRST).whofs("status").ok().out()).doesNotContain(path + " ");

    mount.assertNoLeak();
    box.shell().run("umount", path).ok();
    mount.awaitServerExit();
    assertThat(statusOf(path)).isEmpty();
  }

  private List<Json> statusOf(Path path) {
    return Json.lines(box.shell().whofs("status", "--format", "json").ok().out()).stream()
        .filter(status -> status.has("path", path))
        .toList();
  }

  @Test
  void plainUmountEndsAForegroundMountWithSuccess() {
    Mount mount = box.shell().mountInForeground(box.directory());
    box.shell().sh("mkdir $1/last; umount $1", mount.path()).ok();

    mount.launcher().finish().ok();
    assertThat(mount.log().messages()).contains("mkdir " + mount.path() + "/last 755");
  }

  @Test
  void aDurationEndsTheMountByItself() {
    Path directory = box.directory();
    Child whofs = box.shell().start(Sandbox.LAUNCHER, "-f", "--duration", "1500ms", directory);
    Instant started = Instant.now();

    assertThat(whofs.finish().ok().err())
        .containsSubsequence("mounted over " + directory, "unmounted " + directory);
    assertThat(Duration.between(started, Instant.now())).isGreaterThan(Duration.ofMillis(1500));
    assertThat(box.shell().isMounted(directory)).isFalse();
  }

  @Test
  void optionsReachTheKernelAndAPrivateMountKeepsOthersOut() {
    Path directory = box.directory();
    box.shell().mount(directory, "-o", "ro,noexec", "--private", "-e");

    assertThat(box.shell().run("touch", directory.resolve("f")).hasStatus(1).err())
        .contains("Read-only file system");
    assertThat(box.shell().run("findmnt", "-no", "OPTIONS", directory).text().split(","))
        .contains("noexec");
    assertThat(box.shell().as(User.FIRST).run("ls", directory).hasStatus(2).err())
        .contains("Permission denied");
  }

  @Test
  void aUsersMountIsPrivateUnlessTheyPassP() {
    Shell root = box.namespace();
    Path conf = box.file("fuse.conf");
    root.sh("echo user_allow_other >$1; mount -n --bind $1 /etc/fuse.conf", conf).ok();
    Mount closed = root.as(User.FIRST).mount(box.directoryOf(User.FIRST));
    Mount open = root.as(User.FIRST).mount(box.directoryOf(User.FIRST), "-p");

    root.as(User.SECOND).run("ls", closed.path()).hasStatus(2);
    root.as(User.SECOND).run("ls", open.path()).ok();
    assertThat(open.log().awaitMessage("readdir " + open.path()).uid())
        .isEqualTo(User.SECOND.uid());
  }

  @Test
  void theLauncherWorksThroughSymlinksWithRelativePaths() {
    Path work = box.directory();
    Shell shell = box.shell().in(work).launcher(work.resolve("my bin/whofs"));
    shell
        .sh(
            "mkdir 'my bin' 'my logs'; ln -s \"$1\" first; ln -s ../first 'my bin/whofs'",
            Sandbox.LAUNCHER)
        .ok();
    Path logs = work.resolve("my logs");

    Mount mount = shell.mountWith(logs, "my bin/whofs", "mount", "my logs/", "-l", "who.log");
    shell.run("mkdir", "my logs/d").ok();
    shell.in(logs).whofs("umount", ".").ok();

    assertThat(mount.launcher().err()).contains("whofs unmount '" + logs + "'");
    assertThat(mount.log().messages()).contains("mkdir " + logs + "/d 755");
    assertThat(shell.isMounted(logs)).isFalse();
  }

  @Test
  void aDirectoryWhoseNameIsNotTextCanBeMounted() {
    String script =
        """
        d=$1/$'a,\\xff\\n'; mkdir "$d"
        $WHOFS -l $2 "$d"; mkdir "$d/x"; $WHOFS unmount "$d"
        """;
    Path parent = box.directory();
    Path log = box.file("who.log");

    box.shell().env("LC_ALL", "POSIX").sh(script, parent, log).ok();

    assertThat(Log.of(log).messages()).contains("mkdir " + parent + "/a,\\xff\\n/x 755");
  }

  @Test
  void versionAndHelp() {
    assertThat(box.shell().whofs("--version").text()).matches("whofs \\d+\\.\\d+\\.\\d+\\S*");
    assertThat(box.shell().whofs("--help").text())
        .contains("unmount", "status", "Examples:", "whofs -f /srv/logs");
    assertThat(box.shell().whofs("help", "mount").text())
        .contains("--duration", "--exclude-comm", "Examples:");
  }

  @ParameterizedTest
  @ValueSource(strings = {"who", "stop", "tail"})
  void aLaterCommandsWordIsAPathIfItIsTheOnlyOperandAndExists(String word) {
    Shell shell = box.shell().in(box.directory());
    shell.run("mkdir", word).ok();

    assertThat(shell.whofs(word, "-f", "--duration", "1 ms").ok().err())
        .contains("as in 'whofs " + word + " ./" + word + "'", "mounted over ");
    assertThat(shell.whofs(word, "--help").ok().out()).doesNotContain("Mount over a directory");
  }
}
