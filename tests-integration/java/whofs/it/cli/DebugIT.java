package whofs.it.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Mount;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Wait;

/** What {@code WHOFS_DEBUG=1} adds, and where. */
final class DebugIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void failedCommandGainsVersionsAndATraceAndNothingElse() {
    Path directory = box.directory();
    Result plain = box.shell().whofs("unmount", directory).hasStatus(1);

    Result debugged = box.shell().env("WHOFS_DEBUG", 1).whofs("unmount", directory).hasStatus(1);

    assertThat(debugged.err())
        .containsPattern("debug: whofs \\d.*, Java \\d.*, Linux \\d")
        .contains("debug:   at whofs.cli.UnmountCommand.");
    assertThat(debugged.err().lines().filter(line -> !line.startsWith("whofs: debug: ")))
        .containsExactly(plain.err().strip());
  }

  @Test
  @Tag(Tags.EXTENDED)
  void backgroundServerLogsItsStartAndEveryTrace() {
    Shell shell = box.namespace();
    Mount mount =
        shell.env("WHOFS_DEBUG", 1).mount(box.directory(), "-o", "noexec").allowWarning(".");
    shell.run("mount", "-n", "-t", "tmpfs", "tmpfs", mount.path()).ok();

    // Each attempt to leave fails while the mount is buried, and adds a trace.
    for (int attempt = 1; attempt <= 3; attempt++) {
      int expected = attempt;
      shell.signal("TERM", mount.serverPid());
      Wait.until(
          () ->
              assertThat(mount.log().warnings())
                  .filteredOn(line -> line.contains("debug:   at whofs.cli.Main.main"))
                  .hasSize(expected));
    }

    shell.run("umount", "-n", "-c", mount.path()).ok();
    assertThat(mount.log().warnings())
        .hasSizeGreaterThan(20)
        .anyMatch(line -> line.contains("warning: debug: whofs ") && line.contains(", Linux "))
        .anyMatch(line -> line.contains("debug: mounted ") && line.contains("noexec"));
    assertThat(mount.unmountBusy().err()).doesNotContain("warning: debug");
  }
}
