package whofs.it.server;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Line;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;

/** The two ways to use whofs that the README shows, and the same without root. */
final class MainJobIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void foregroundMountNamesAnotherUsersShell() {
    Path logs = box.directory();
    Path abc = logs.resolve("abc");
    box.shell().sh("echo earlier >$1; chmod 666 $1", abc).ok();
    Mount mount = box.shell().mountInForeground(logs);

    long pid = box.shell().as(User.FIRST).sh("echo bla >$1", abc).ok().pid();

    mount.log().awaitMessage("4 bytes written to " + abc + " at offset 0");
    box.shell().signal("INT", mount.launcher().pid());
    Result ended = mount.launcher().finish().ok();
    List<Line> lines =
        mount.log().lines().stream().filter(line -> line.message().contains("abc")).toList();
    assertThat(lines)
        .extracting(Line::message)
        .containsSubsequence(
            "getattr " + abc,
            "open writeonly " + abc,
            "truncate " + abc + " to 0 bytes",
            "write 4 bytes to " + abc + " at offset 0",
            "4 bytes written to " + abc + " at offset 0");
    assertThat(lines)
        .allSatisfy(
            line ->
                assertThat(line)
                    .isEqualTo(new Line(line.message(), true, pid, "bash", User.FIRST.uid())));
    assertThat(ended.err()).contains("unmounted " + logs);
    assertThat(box.shell().isMounted(logs)).isFalse();
    assertThat(abc).hasContent("bla\n");
  }

  @Test
  void backgroundMountCanBeFollowedAndUnmounted() {
    Path logs = box.directory();
    Shell shell = box.shell().in(box.directory());
    Mount mount = shell.mount(logs, "-l", "who.log");
    Child tail = shell.start("tail", "-f", "who.log");

    shell.sh("echo bla >$1/abc", logs).ok();

    tail.awaitOut("4 bytes written to " + logs + "/abc at offset 0");
    assertThat(mount.launcher().err())
        .contains("tail -F " + mount.logFile(), "whofs unmount " + logs);
    assertThat(mount.unmount().err()).contains("bash", "unmounted " + logs);
    assertThat(shell.isMounted(logs)).isFalse();
    assertThat(logs.resolve("abc")).hasContent("bla\n");
  }

  @Test
  void userMountsTheirOwnDirectory() {
    Path own = box.directoryOf(User.FIRST);
    Shell user = box.namespace().as(User.FIRST);
    Child inside = user.in(own).startSh("echo ready; read").awaitOut("ready");
    Mount mount = user.mount(own);
    assertThat(mount.launcher().err()).containsSubsequence("already inside", "pid " + inside.pid());

    long pid = user.sh("echo bla >$1/abc", own).ok().pid();

    String message = "write 4 bytes to " + own + "/abc at offset 0";
    assertThat(mount.log().awaitMessage(message))
        .isEqualTo(new Line(message, true, pid, "bash", User.FIRST.uid()));
  }
}
