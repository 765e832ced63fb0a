package whofs.it.filter;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;

/** One file as PATH: whatever has that name is logged, and nothing else. */
final class SingleFileIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void followsTheNameThroughRotationDeletionAndReplacement() {
    Path directory = box.directory();
    Path file = directory.resolve("app.log");
    box.shell().sh("mkdir $1/sub; touch $1/app.log", directory).ok();
    Mount mount = box.shell().mount(file);
    String script =
        """
        printf 1 >>app.log
        printf other | tee app.log.old app.lo sub/app.log
        mv app.log app.log.1
        printf rotated >>app.log.1
        printf 22 >app.log
        rm app.log
        printf 333 >app.log
        printf draft >draft
        mv draft app.log
        printf 4444 >>app.log
        """;

    box.shell().in(directory).sh(script).ok();

    mount.unmount();
    assertThat(mount.log().messages())
        .allMatch(message -> (message + " ").contains(" " + file + " "))
        .filteredOn(message -> message.matches("(\\d+ bytes|rename|unlink) .*"))
        .containsExactly(
            "1 bytes written to " + file + " at offset 0",
            "rename " + file + " to " + file + ".1",
            "2 bytes written to " + file + " at offset 0",
            "unlink " + file,
            "3 bytes written to " + file + " at offset 0",
            "rename " + directory + "/draft to " + file,
            "4 bytes written to " + file + " at offset 5");
    assertThat(file).hasContent("draft4444");
    assertThat(directory.resolve("app.log.1")).hasContent("1rotated");
  }

  @Test
  void isUnmountedByItsNameAlsoWhenDeleted() {
    Path directory = box.directory();
    Path file = directory.resolve("app.log");
    box.shell().run("touch", file).ok();
    Mount mount = box.shell().mount(file);
    box.shell().run("rm", file).ok();

    mount.unmount();

    assertThat(box.shell().isMounted(directory)).isFalse();
    assertThat(mount.log().messages()).contains("unlink " + file);
  }
}
