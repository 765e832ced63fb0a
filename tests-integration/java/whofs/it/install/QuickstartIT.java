package whofs.it.install;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Wait;

/** Root runs the quickstart in another user's fresh clone of what is committed. */
@Tag(Tags.EXTENDED)
final class QuickstartIT {
  private static final Duration BUILD_TIME = Duration.ofMinutes(5);

  @RegisterExtension final Sandbox box = new Sandbox();

  /** One story, since each build takes long. */
  @Test
  void buildsOnceAndLeavesEverythingToTheOwner() {
    Path clone = freshClone();
    Path quickstart = clone.resolve("mount-scripts/quickstart");
    Shell shell =
        box.shell()
            .timeout(BUILD_TIME)
            .env("PATH", System.getenv("PATH"))
            .env("MAVEN_OPTS", "-Dmaven.repo.local=" + System.getProperty("localRepository"));

    Child interrupted = shell.start("setsid", quickstart);
    Wait.atMost(BUILD_TIME).untilAsserted(() -> assertThat(clone.resolve("target")).exists());
    shell.sh("kill -s INT -- -$1", interrupted.pid()).ok();
    interrupted.finish().hasStatus(130);
    assertThat(filesOfRoot(clone)).isEmpty();

    Result demonstration = shell.run(quickstart).ok();
    assertThat(demonstration.err()).contains("building").doesNotContain("installing");
    assertThat(demonstration.out())
        .containsPattern("4 bytes written to \\S+/abc at offset 0 .* sh uid = 65534 ]")
        .containsSubsequence("getattr", "open writeonly", "truncate", "write 4 bytes", "\nbla\n");
    Path scratch = Path.of(demonstration.err().replaceFirst("(?s).*unmounted (\\S+)/logs.*", "$1"));
    assertThat(scratch).isAbsolute().doesNotExist();
    assertThat(filesOfRoot(clone)).isEmpty();
    assertThat(clone.resolve("target/lib/whofs.jsa")).isNotEmptyFile();
    assertThat(clone.resolve("target")).isDirectoryNotContaining("glob:**.{deb,gz}");

    Path logs = box.directory();
    Child mount = shell.start(quickstart, logs, "--format", "json").awaitErr("Ctrl-C unmounts");
    shell.sh("echo bla >$1/abc", logs).ok();
    mount.log().awaitEvent("write", logs.resolve("abc"));
    shell.signal("INT", mount.pid());
    assertThat(mount.finish().ok().err()).doesNotContain("building");
    assertThat(logs.resolve("abc")).hasContent("bla\n");
  }

  @Test
  void asksForSudo() {
    Path quickstart = box.publicLauncher().resolveSibling("quickstart");

    assertThat(box.shell().as(User.FIRST).run(quickstart).hasStatus(1).err()).contains("sudo");
  }

  private Path freshClone() {
    Path clone = box.directory().resolve("my clone");
    String script =
        """
        git config --global safe.directory '*'
        git clone --quiet --no-hardlinks "$1" "$2"
        chown -R $3 "$2"
        """;
    box.shell().sh(script, Sandbox.CHECKOUT, clone, User.FIRST.owner()).ok();
    return clone;
  }

  private List<String> filesOfRoot(Path directory) {
    return box.shell().run("find", directory, "-uid", 0, "-o", "-gid", 0).lines();
  }
}
