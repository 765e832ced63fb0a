package whofs.it.filter.loggedfs;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Line;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Rsyslog;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** The loggedfs script, used as scripts written for LoggedFS use it. */
final class LoggedFsCommandIT {
  private static final Path LOGGEDFS = Sandbox.LAUNCHER.resolveSibling("loggedfs");

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @ValueSource(strings = {"kill $3", "umount $1", "umount -l $1", "fusermount -zu $1"})
  void logIsCompleteTheMomentItIsStopped(String stop) {
    Path directory = box.directory();
    Path log = box.file("who.log");
    Mount mount = box.shell().mountWith(directory, LOGGEDFS, "-l", log, directory);
    String script = "for i in {1..50}; do echo bla >$1/f$i; done; " + stop + "; echo \"$(<$2)\"";

    Result read = box.shell().sh(script, directory, log, mount.serverPid());

    assertThat(read.lines()).filteredOn(line -> line.contains("4 bytes written")).hasSize(50);
    mount.awaitServerExit();
    assertThat(box.shell().isMounted(directory)).isFalse();
    assertThat(directory.resolve("f50")).hasContent("bla\n");
  }

  @Test
  void takesClusteredFlagsAndRelativePathsAndLogsFromTheMomentItReturns() {
    Shell shell = box.shell().in(box.directory());
    String script =
        """
        mkdir data
        echo '<loggedFS><includes><include action="^mk"/></includes></loggedFS>' >rules.xml
        $1 -ec rules.xml data/ -plwho.log
        mkdir data/first
        setpriv --reuid=61001 --clear-groups ls data
        cat who.log >copy.log
        umount data
        pwd
        """;

    Result result = shell.sh(script, LOGGEDFS);

    Path here = Path.of(result.lines().get(1));
    assertThat(result.lines().get(0)).isEqualTo("first");
    assertThat(Log.of(here.resolve("copy.log")).messages())
        .singleElement()
        .asString()
        .startsWith("mkdir " + here + "/data/first ");
  }

  @Test
  void foregroundIsPrivateAndNamesByArgv0UntilInterrupted() {
    Path directory = box.directory();
    Mount mount = box.shell().mountWith(directory, LOGGEDFS, directory, "-f");

    Result stranger = box.shell().as(User.FIRST).run("ls", directory);
    long pid = box.shell().run("/bin/mkdir", "-m700", directory.resolve("sub")).ok().pid();
    box.shell().signal("INT", mount.launcher().pid());

    mount.launcher().finish().ok();
    assertThat(stranger.err()).contains("Permission denied");
    assertThat(mount.log().lines())
        .contains(new Line("mkdir " + directory + "/sub 700", true, pid, "/bin/mkdir", 0));
  }

  @Test
  void rulesFromStdinMatchTheCommandAndCombineWithFilterOptions() {
    Path directory = box.directory();
    Path log = box.file("who.log");
    String xml =
        "<loggedFS><includes><include action='mkdir' command='mkdir -v'/></includes></loggedFS>";
    Mount mount =
        box.shell()
            .mountWith(
                directory,
                "sh",
                "-c",
                "echo \"$0\" | \"$@\"",
                xml,
                LOGGEDFS,
                "-c",
                "-",
                "--exclude",
                "*.tmp",
                "-l",
                log,
                directory);

    box.shell().sh("umask 022; mkdir $1/quiet; mkdir -v $1/loud $1/loud.tmp", directory).ok();

    assertThat(mount.log().messages()).containsExactly("mkdir " + directory + "/loud 755");
  }

  @Test
  void withoutLogOrForegroundItWritesToSyslog() {
    Shell shell = Rsyslog.namespaceWithOwnDev(box);
    Path directory = box.directory();
    Path messages = box.file("messages");
    Rsyslog.startLocal(box, shell, "*.* " + messages);
    Mount mount = shell.mountWith(directory, LOGGEDFS, directory);

    shell.sh("echo bla >$1/abc", directory).ok();

    assertThat(Rsyslog.awaitLine(Log.of(messages), "4 bytes written to " + directory + "/abc"))
        .contains(" loggedfs[" + mount.serverPid() + "]: ");
  }

  @Test
  void helpNamesEveryFlagAndMountsNothing() {
    Path directory = box.directory();

    Child help = box.shell().start(LOGGEDFS, "-h", directory);

    assertThat(help.finish().text()).contains("loggedfs", "-f", "-p", "-c", "-l", "-e", "-h");
    assertThat(box.shell().isMounted(directory)).isFalse();
  }
}
