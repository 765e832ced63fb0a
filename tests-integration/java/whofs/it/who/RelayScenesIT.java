package whofs.it.who;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Child;
import whofs.it.support.Json;
import whofs.it.support.Log;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Watch;
import whofs.mount.MountSource;
import whofs.source.Capabilities;
import whofs.source.Capabilities.Fact;
import whofs.source.ebpf.EbpfSource;
import whofs.source.notify.NotifySource;

/**
 * Each {@link RelayScene} gives its true sender, or under a source that sees no messages, no other.
 */
final class RelayScenesIT {
  @RegisterExtension final Sandbox box = new Sandbox();

  private final List<Child> daemons = new ArrayList<>();
  private Shell shell;
  private Path tree;
  private Path log;

  @BeforeEach
  void prepare() {
    Shell namespace = box.namespace();
    Path top = Watch.quietDirectory(namespace);
    shell = namespace.in(top);
    tree = top.resolve("tree");
    log = box.file("log");
    shell.sh(RelayScene.SCRIPTS).ok();
    for (RelayScene scene : RelayScene.ALL) {
      shell.run("mkdir", "-p", tree.resolve(scene.name()), scene.name()).ok();
      if (!scene.daemon().isEmpty()) {
        daemons.add(shellOf(scene).startSh("cd $1; " + scene.daemon(), tree.resolve(scene.name())));
      }
    }
    daemons.forEach(daemon -> daemon.awaitOut("ready"));
  }

  @AfterEach
  void letTheSupervisorsEndTheirChildren() {
    daemons.forEach(daemon -> shell.signal("TERM", daemon.pid()));
    daemons.forEach(Child::finish);
  }

  @Test
  void underAMount() {
    Mount mount =
        shell
            .mountWith(
                tree,
                shell.launcher(),
                "-f",
                "--grep",
                "text of",
                "--format",
                "json",
                "-l",
                log,
                tree)
            .allowWarning(".* passes on the text of .*");
    playAndCheck(MountSource.CAPABILITIES);
    mount.unmountBusy();
  }

  @Test
  void underFanotify() {
    Watch watch = Watch.start(shell, "--source", "fanotify", "--grep", "text of", "-l", log, tree);
    playAndCheck(NotifySource.FANOTIFY);
    watch.end();
  }

  @Test
  @Tag(Tags.GUEST_ONLY)
  void underEbpf() {
    Watch watch = Watch.start(shell, "--source", "ebpf", "--grep", "text of", "-l", log, tree);
    playAndCheck(EbpfSource.CAPABILITIES);
    watch.end();
  }

  private void playAndCheck(Capabilities source) {
    for (RelayScene scene : RelayScene.ALL) {
      shellOf(scene).sh("cd $1; " + scene.command(), tree.resolve(scene.name())).ok();
    }
    SoftAssertions softly = new SoftAssertions();
    for (RelayScene scene : RelayScene.ALL) {
      Json event = Log.of(log).awaitEvent("write", tree.resolve(scene.name() + "/f"));
      Json sender = (Json) event.fields().get("sender");
      if (sender != null || !source.lacks(Fact.MESSAGES)) {
        List<String> relays =
            event.objects("relays").stream().map(each -> each.text("comm")).toList();
        softly
            .assertThat(
                sender == null ? null : scriptOf(sender) + " via " + String.join(" ", relays))
            .as("%s: %s", scene.name(), event)
            .isEqualTo(scene.sender() + " via " + scene.relays());
      }
    }
    softly.assertAll();
  }

  private Shell shellOf(RelayScene scene) {
    return shell.env("SIDE", tree.resolveSibling(scene.name()));
  }

  private static String scriptOf(Json process) {
    return Stream.concat(Stream.of(process), process.objects("parents").stream())
        .map(each -> each.text("script"))
        .filter(Objects::nonNull)
        .findFirst()
        .map(script -> Path.of(script).getFileName().toString())
        .orElse("no script");
  }
}
