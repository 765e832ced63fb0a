package whofs.it.who;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Watch;
import whofs.mount.MountSource;
import whofs.source.Capabilities;
import whofs.source.Capabilities.Fact;
import whofs.source.Capabilities.Support;
import whofs.source.ebpf.EbpfSource;
import whofs.source.notify.NotifySource;

/**
 * Each {@link Scene} gives its right answer under each source, or one that is vaguer in a way that
 * the source declares.
 */
final class ScenesIT {
  @RegisterExtension final Sandbox box = new Sandbox();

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
    for (Scene scene : Scene.ALL) {
      shell
          .sh("mkdir -p $1; cd $1; echo a >f; " + scene.prepare(), tree.resolve(scene.name()))
          .ok();
    }
  }

  @Test
  void underAMount() throws IOException {
    Mount mount =
        shell.mountWith(tree, shell.launcher(), "-f", "--format", "json", "-l", log, tree);
    play();
    mount.unmount();

    check(MountSource.CAPABILITIES);
  }

  @Test
  void underFanotify() throws IOException {
    playWatchedBy("fanotify");

    check(NotifySource.FANOTIFY);
  }

  @Test
  @Tag(Tags.GUEST_ONLY)
  @Tag(Tags.OLD_KERNEL)
  void underEbpf() throws IOException {
    playWatchedBy("ebpf");

    check(EbpfSource.CAPABILITIES);
  }

  private void playWatchedBy(String source) {
    Watch watch = Watch.start(shell, "--source", source, "-l", log, tree);
    play();
    watch.end();
  }

  private void play() {
    for (Scene scene : Scene.ALL) {
      shell.sh("cd $1; " + scene.command(), tree.resolve(scene.name())).ok();
    }
  }

  private void check(Capabilities source) throws IOException {
    // All events get one time, or a slow machine would split an action in two.
    Path timeless = box.file("timeless");
    Files.writeString(
        timeless,
        Files.readString(log)
            .replaceAll("\"time\":\"[^\"]+\"", "\"time\":\"2026-01-01T00:00:00.000000+00:00\""));
    String brief = shell.whofs("search", "--format", "brief", "--perm", "wa", timeless).ok().out();
    assertThat(brief).doesNotContain(" lost ");
    SoftAssertions softly = new SoftAssertions();
    for (Scene scene : Scene.ALL) {
      List<String> given = linesOf(scene, brief);
      if (given.isEmpty()
          && scene.name().equals("chattr")
          && source.supportFor(Fact.FILE_FLAGS) != Support.ALWAYS) {
        continue;
      }
      softly
          .assertThat(String.join("\n", given))
          .as(scene.name())
          .matches(
              String.join(
                  "\n", scene.lines().stream().map(line -> allowed(line, source)).toList()));
    }
    softly.assertAll();
  }

  /** A scene's brief lines, in the form of {@link Scene#lines}. */
  private List<String> linesOf(Scene scene, String brief) {
    String directory = tree.resolve(scene.name()) + "/";
    List<String> lines = new ArrayList<>();
    for (String line : brief.lines().filter(each -> each.contains(directory)).toList()) {
      List<String> fields = List.of(line.replace(directory, "").split(" {2,}"));
      String action = fields.get(1);
      String file = fields.get(2).replaceFirst(action.equals("renamed") ? "$" : " → .*", "");
      String program =
          fields.stream().filter(field -> field.matches("\\S+\\[\\d+].*")).findFirst().orElse("");
      String bytes =
          fields.stream().filter(field -> field.matches("[\\d.]+ \\w?B")).findFirst().orElse("");
      if (file.matches(scene.shown()) && !action.equals("failed")) {
        lines.add(String.join("|", action, file, program.replaceFirst("\\[.*", ""), bytes));
      }
    }
    return lines.stream().sorted().toList();
  }

  /** A regex for the forms in which a source may give a line. */
  private static String allowed(String line, Capabilities source) {
    String[] part = line.split("\\|", -1);
    boolean hasSizes = !source.lacks(Fact.SIZES);
    boolean namesAll = source.supportFor(Fact.BRIEF_PROCESS) == Support.ALWAYS;
    return "(%s)\\|%s\\|(%s)\\|(%s)"
        .formatted(
            choices(part[0], hasSizes),
            part[1],
            part[2] + (namesAll ? "" : "|\\?"),
            choices(part[3], hasSizes) + (hasSizes ? "" : "|"));
  }

  private static String choices(String field, boolean onlyFirst) {
    return onlyFirst ? field.replaceFirst("/.*", "") : field.replace('/', '|');
  }
}
