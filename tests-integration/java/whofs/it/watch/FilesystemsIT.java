package whofs.it.watch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import whofs.it.support.Actor;
import whofs.it.support.Json;
import whofs.it.support.Mount;
import whofs.it.support.Sandbox;
import whofs.it.support.Shell;
import whofs.it.support.Tags;
import whofs.it.support.Watch;

/** Filesystems whose ids or device numbers mislead: subvolumes, block-level copies and overlays. */
@Tag(Tags.OLD_KERNEL_FULL)
final class FilesystemsIT {
  @RegisterExtension static final Sandbox BOX = new Sandbox();

  private static final String LAYOUT =
      """
      mkdir btrfs ext4 copy overlay upper work mounts mounts/home
      truncate -s 128M btrfs.img
      mkfs.btrfs -q btrfs.img
      mount -n -o loop btrfs.img btrfs
      for name in root root/nested home covered; do btrfs -q subvolume create btrfs/$name; done
      mount -n -o subvol=home "$(findmnt -no SOURCE btrfs)" mounts/home
      mkdir -p contents/{d,lower/d}
      touch contents/{d,lower/d}/f
      mkfs.ext4 -q -d contents ext4.img 16M
      cp ext4.img copy.img
      mount -n -o loop ext4.img ext4
      mount -n -o loop copy.img copy
      mount -n -t overlay overlay -o lowerdir=ext4/lower,upperdir=upper,workdir=work,xino=off overlay
      """;

  private static Shell shell;
  private static Path top;
  private static Actor actor;
  private static Watch watch;

  @BeforeAll
  static void watchThemAllAtOnce() {
    Shell namespace = BOX.namespace();
    top = Watch.quietDirectory(namespace);
    shell = namespace.in(top);
    shell.sh(LAYOUT).ok();
    actor = new Actor(shell, top);
    List<String> paths = List.of("btrfs/root", "btrfs/home", "ext4/d", "copy/d", "overlay");
    watch = Watch.start(shell, "--op", "write", paths);
  }

  @ParameterizedTest
  @ValueSource(strings = {"btrfs/root", "btrfs/root/nested", "btrfs/home", "overlay", "overlay/d"})
  void aWriteIsLoggedWithItsProcess(String directory) {
    actor.run("append('" + directory + "/f')");

    Json write = watch.log().awaitEvent("write", top.resolve(directory + "/f"));

    // Where fanotify cannot mark an overlay, inotify stands in, and whofs says so.
    if (write.has("via", "inotify")) {
      assertThat(directory).startsWith("overlay");
      watch.process().awaitErr("so there this uses inotify");
    } else {
      assertThat(write).matches(actor::isNamedBy);
    }
  }

  @Test
  void aNewDirectoryInASubvolumeIsWatchedFromItsFirstMoment() {
    watch.whileStopped(() -> actor.run("mkdir('btrfs/home/new'); append('btrfs/home/new/f')"));

    assertThat(watch.log().awaitEvent("write", top.resolve("btrfs/home/new/f")))
        .matches(actor::isNamedBy);
  }

  @Test
  void aBlockLevelCopyIsToldFromItsOriginal() {
    actor.run("append('copy/d/f'); append('copy/d/last'); append('ext4/d/last')");
    watch.log().awaitEvent("write", top.resolve("copy/d/last"));
    watch.log().awaitEvent("write", top.resolve("ext4/d/last"));

    assertThat(watch.log().events())
        .anyMatch(event -> event.is("write", top.resolve("copy/d/f")))
        .noneMatch(event -> event.is("write", top.resolve("ext4/d/f")));
  }

  @Test
  void holdersAreFoundInEachAndNotInItsTwin() {
    String held = "'btrfs/root/nested/held', 'mounts/home/held', 'overlay/held', 'copy/d/f'";
    Actor holder = new Actor(shell, top);
    holder.run("[open(name, O_RDONLY | O_CREAT) for name in (" + held + ")]");

    assertThat(heldIn("btrfs/root", holder)).containsExactly("btrfs/root/nested/held");
    assertThat(heldIn("mounts", holder)).containsExactly("mounts/home/held");
    assertThat(heldIn("overlay", holder)).containsExactly("overlay/held");
    assertThat(heldIn("copy/d", holder)).containsExactly("copy/d/f");
    assertThat(heldIn("ext4/d", holder)).isEmpty();
  }

  @Test
  void aMountOverASubvolumeLogsWhatBypassesIt() {
    Path covered = top.resolve("btrfs/covered");
    Actor beneath = new Actor(shell, covered);
    Mount mount = shell.mount(covered, "--format", "json", "--perm", "wa");

    List<Json> events = beneath.eventsOf(mount.log(), "mkdir('d'); append('d/f')");

    assertThat(events)
        .allMatch(beneath::isNamedBy)
        .map(beneath::summary)
        .containsExactly("mkdir d", "create d/f", "write d/f");
  }

  private static List<String> heldIn(String path, Actor holder) {
    return Json.lines(shell.whofs("holders", "--format", "json", path).out()).stream()
        .filter(each -> each.has("pid", holder.pid()))
        .map(each -> top.relativize(Path.of(each.text("path"))).toString())
        .toList();
  }
}
