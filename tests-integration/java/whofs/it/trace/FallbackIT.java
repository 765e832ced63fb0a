package whofs.it.trace;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import whofs.it.support.Actor;
import whofs.it.support.Result;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.User;
import whofs.it.support.Watch;

/** Where eBPF cannot be used, and on this machine whether it can or not. */
class FallbackIT {
  private static final String FALLING_BACK = "whofs: not using eBPF: ";

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  @Tag(Tags.OLD_KERNEL_FULL)
  void autoTakesEbpfExactlyIfItWorksAndElseGivesTheSameReason() {
    Shell shell = box.namespace();
    Path tree = Watch.quietDirectory(shell);
    Actor actor = new Actor(shell, tree);
    Result named = shell.whofs("watch", "--source", "ebpf", "--duration", "1s", tree);
    Watch auto = Watch.start(shell, "--source", "auto", tree);

    String via = actor.eventsOf(auto.log(), "mkdir('d')").get(0).text("via");
    List<String> said = auto.end().err().lines().filter(line -> line.contains("eBPF")).toList();

    if (named.status() == 0) {
      assertThat(via).isEqualTo("ebpf");
      assertThat(said).singleElement().asString().contains("watching " + tree + " with eBPF");
    } else {
      assertThat(via).isEqualTo("fanotify");
      assertThat(said).containsExactly(FALLING_BACK + reasonOf(named));
    }
  }

  @Test
  void aUserWithoutPrivilegeIsToldSo() {
    Shell user = box.shell().as(User.FIRST);
    Path tree = box.directory();

    assertThat(reasonOf(user.whofs("watch", "--source", "ebpf", tree))).isEqualTo("it needs root");
    assertThat(Watch.start(user, "--source", "auto", tree).end().err().lines())
        .filteredOn(line -> line.contains("eBPF"))
        .singleElement()
        .asString()
        .contains("eBPF and fanotify need root, so this uses inotify");
  }

  @Test
  void aBuildWithoutClangSaysWhatItLeavesOutAndKeepsNoOldObject() throws IOException {
    Path programs = box.directory();
    Path object = Files.createFile(box.file("whofs.bpf.o"));
    box.shell().sh("ln -s $(which dirname rm) $1", programs).ok();

    Result build =
        box.shell()
            .run(
                "env",
                "PATH=" + programs,
                Sandbox.CHECKOUT.resolve("src/build/compile-bpf"),
                object);

    assertThat(build.ok().err()).contains("without its eBPF source", "clang and libbpf-dev");
    assertThat(object).doesNotExist();
  }

  @Test
  void suchABuildStillWatches() throws IOException {
    Path launcher = box.publicLauncher();
    try (FileSystem jar = FileSystems.newFileSystem(launcher.resolveSibling("../lib/whofs.jar"))) {
      Files.delete(jar.getPath("whofs/source/ebpf/whofs.bpf.o"));
    }
    Shell shell = box.namespace().launcher(launcher);
    Path tree = Watch.quietDirectory(shell);
    Actor actor = new Actor(shell, tree);
    Watch watch = Watch.start(shell, "--source", "auto", tree);

    assertThat(actor.summaryOf(watch.log(), "mkdir('d')")).contains("mkdir d");
    assertThat(watch.end().err().lines())
        .containsOnlyOnce(FALLING_BACK + "this whofs was built without clang and libbpf-dev");
  }

  private static String reasonOf(Result refusal) {
    String pattern = "whofs: cannot use eBPF: (.+); leave out --source, or give auto\n";
    assertThat(refusal.hasStatus(1).err()).matches(pattern);
    return refusal.err().replaceFirst(pattern, "$1");
  }
}
