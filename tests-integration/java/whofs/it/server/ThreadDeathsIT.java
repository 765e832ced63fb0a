package whofs.it.server;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Child;
import whofs.it.support.Debugger;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Watch;

/** A thread's death is told and marked, and a run that would go on deaf ends as a failure. */
final class ThreadDeathsIT {
  private static final String DEATH = "the thread .* died|events lost|\"op\":\"lost\"";

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @ValueSource(strings = {"whofs-log", "whofs-fuse", "whofs-session"})
  void aMountGoesOnWithoutAThreadThatCanBeginAgain(String thread) throws Exception {
    Path directory = box.directory();
    try (Debugger debugger = new Debugger()) {
      Mount mount =
          debugger
              .debugging(box.shell())
              .mountInForeground(directory, "--format", "json")
              .allowWarning(DEATH);

      debugger.kill(thread, () -> box.shell().start("stat", directory.resolve("wake")));
      mount.launcher().awaitErr("warning: the thread " + thread + " died: internal error");
      box.shell().sh("echo x >$1/later", directory).ok();

      mount.log().awaitEvent("write", directory.resolve("later"));
      mount.log().awaitEvent(event -> event.has("op", "lost"));
    }
  }

  @Test
  void aMountThatHasLostItsWatcherEndsAsAFailureAndKeepsOpenFilesWorking() throws Exception {
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    try (Debugger debugger = new Debugger()) {
      Mount mount = debugger.debugging(root).mountInForeground(directory).allowWarning(DEATH);
      Child writer =
          root.startSh("exec 3>$1/f; echo open; read -r; echo kept >&3", directory)
              .awaitOut("open");

      debugger.kill("whofs-watch", () -> root.start("touch", directory.resolve("wake")));

      assertThat(mount.launcher().finish().hasStatus(1).err())
          .contains("the thread whofs-watch died, so whofs ends", "unmounted " + directory);
      writer.send("go").finish().ok();
      assertThat(root.run("cat", directory.resolve("f")).text()).isEqualTo("kept");
    }
  }

  @Test
  void aWatchThatHasLostItsReaderEndsAsAFailure() throws Exception {
    endsWithoutItsReader("fanotify", "whofs-watch");
  }

  @Test
  @Tag(Tags.GUEST_ONLY)
  void soDoesOneWithEbpf() throws Exception {
    endsWithoutItsReader("ebpf", "whofs-trace");
  }

  private void endsWithoutItsReader(String source, String thread) throws Exception {
    Shell root = box.namespace();
    Path directory = Watch.quietDirectory(root);
    try (Debugger debugger = new Debugger()) {
      Watch watch = Watch.start(debugger.debugging(root), "--source", source, directory);

      debugger.kill(thread, () -> root.start("touch", directory.resolve("wake")));

      assertThat(watch.process().finish().hasStatus(1).err())
          .contains("warning: the thread " + thread + " died, so whofs ends");
      assertThat(watch.log().events()).anyMatch(event -> event.has("op", "lost"));
    }
  }
}
