package whofs.it.install;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;

/** A build leaves a server that runs from the same checkout unharmed. */
@Tag(Tags.EXTENDED)
final class RebuildIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aBuildReplacesTheFilesOfARunningServerAndRewritesNone() {
    Path copy = box.directory();
    Shell shell =
        box.shell()
            .in(copy)
            .timeout(Duration.ofMinutes(5))
            .launcher(copy.resolve("mount-scripts/whofs"))
            .env("PATH", System.getenv("PATH"))
            .env("MAVEN_OPTS", "-Dmaven.repo.local=" + System.getProperty("localRepository"));
    shell
        .sh(
            "cp -a $1/{pom.xml,.mvn,src,mount-scripts} .; mkdir target; cp -a $1/target/lib target",
            Sandbox.CHECKOUT)
        .ok();
    Mount mount = shell.mount(box.directory());
    // The links keep the old inodes, so that a change to one shows.
    shell.sh("cp -al target/lib old").ok();
    String describeOld = "find old -type f ! -name '*.java' -printf '%p %s %T@\\n'";
    List<String> before = shell.sh(describeOld).lines();

    shell.run("mvn", "--offline", "--quiet", "-Dquick", "package").ok();

    assertThat(shell.sh(describeOld).lines()).isEqualTo(before).hasSizeGreaterThan(2);
    shell.sh("test ! old/whofs.jar -ef target/lib/whofs.jar; mkdir $1/new", mount.path()).ok();
    mount.log().awaitLine(line -> line.message().startsWith("mkdir " + mount.path() + "/new"));
  }
}
