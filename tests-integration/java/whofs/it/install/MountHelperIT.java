package whofs.it.install;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.User;

/** The real mount(8), in a mount namespace whose /sbin holds mount.whofs. */
final class MountHelperIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Shell shell;
  private Path logs;
  private Path log;

  @BeforeEach
  void offerTheHelper() {
    shell = box.namespace();
    logs = box.directory();
    log = box.file("who's $(it) *.log");
    Path helper = Sandbox.LAUNCHER.resolveSibling("mount.whofs");
    shell
        .sh(
            "ln -s \"$1\" $2; ln -s \"$1\" $2/mount.fuse.whofs; mount -n --bind $2 /sbin",
            helper,
            box.directory())
        .ok();
  }

  private List<Object> mountCommand(String options, String... flags) {
    return List.of("mount", flags, "-t", "whofs", "-o", options, "whofs", logs);
  }

  @Test
  void optionsBecomeFlagsAndNeverShellWords() {
    String options =
        "log=" + log + ",format=json,key=a b;c,include=*.log,op=\"write,unlink\",noexec";
    Mount mount = shell.mountWith(logs, mountCommand(options, "-n"));

    shell.in(logs).sh("echo bla >a.txt; echo bla >a.log; rm a.log").ok();

    assertThat(shell.run("findmnt", "-no", "OPTIONS", logs).text()).contains("noexec");
    shell.run("umount", "-n", logs).ok();
    mount.awaitServerExit();
    Path file = logs.resolve("a.log");
    assertThat(Log.of(log).events())
        .satisfiesExactly(
            event -> assertThat(event.is("write", file)).isTrue(),
            event -> assertThat(event.is("unlink", file)).isTrue());
    assertThat(Log.of(log).rawLines()).allMatch(line -> line.contains("\"key\":\"a b;c\""));
  }

  @Test
  void fstabLineMountsOnceHoweverOftenItIsAskedFor() throws IOException {
    Path config = box.file("only-writes.xml");
    Files.writeString(
        config, "<loggedFS><includes><include action='^write'/></includes></loggedFS>");
    Path fstab = box.file("fstab");
    Files.writeString(
        fstab,
        "none %s whofs defaults,nofail,_netdev,x-systemd.after=a,owner_only,config=%s,log=%s 0 0\n"
            .formatted(logs, config, log.toString().replace(" ", "\\040")));
    List<Object> mountAll = List.of("mount", "-n", "--all", "--fstab", fstab);

    Mount mount = shell.mountWith(logs, mountAll);
    shell.run(mountAll).ok();
    shell.sh("echo bla >$1/abc", logs).ok();

    assertThat(shell.run("findmnt", "-no", "FSTYPE", logs).lines()).containsExactly("fuse.whofs");
    assertThat(shell.as(User.FIRST).run("ls", logs).err()).contains("Permission denied");
    mount.unmount();
    assertThat(Log.of(log).messages())
        .containsExactly(
            "write 4 bytes to " + logs + "/abc at offset 0",
            "4 bytes written to " + logs + "/abc at offset 0");
  }

  @Test
  void everyLongFlagButPrivateIsAMountOption() {
    List<String> flags =
        Pattern.compile("(?m)^ {6}--([a-z-]+=?)")
            .matcher(shell.whofs("mount", "--help").text())
            .results()
            .map(flag -> flag.group(1).replace("=", "=x"))
            .filter(flag -> !flag.equals("private"))
            .toList();

    Result faked = shell.run(mountCommand(String.join(",", flags), "-fnsv")).ok();

    assertThat(flags).contains("syslog", "exclude-comm=x");
    assertThat(faked.err()).contains(flags.stream().map(flag -> " --" + flag + " ").toList());
    assertThat(shell.isMounted(logs)).isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    "inclued=x, 1, unknown or unsafe mount option 'inclued=x'",
    "remount, 1, cannot be changed",
    "log=/nonexistent/who.log, 32, /nonexistent/who.log"
  })
  void badOptionIsRefused(String option, int status, String cause) {
    assertThat(shell.run(mountCommand(option, "-n")).hasStatus(status).err()).contains(cause);
    assertThat(shell.isMounted(logs)).isFalse();
  }

  @Test
  void remountSwitchesBetweenReadOnlyAndWritable() {
    shell.mountWith(logs, mountCommand("nosuid,log=" + log, "-n"));

    shell.run("mount", "-n", "-o", "remount,ro", logs).ok();
    assertThat(shell.run("touch", logs.resolve("f")).err()).contains("Read-only file system");

    shell.run("mount", "-n", "-o", "remount,rw,suid", logs).ok();
    shell.run("touch", logs.resolve("f")).ok();
    assertThat(shell.run("findmnt", "-no", "OPTIONS", logs).text()).contains("nosuid");
  }

  @Test
  void anotherDirectoryAsTheSourceIsRefused() {
    Result refused = shell.run("mount", "-n", "-t", "whofs", box.directory(), logs).hasStatus(1);

    assertThat(refused.err()).contains("in place");
    assertThat(shell.isMounted(logs)).isFalse();
  }
}
