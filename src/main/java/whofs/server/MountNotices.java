package whofs.server;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import whofs.backing.Volumes;
import whofs.control.ClosingLine;
import whofs.control.LeftBehind;
import whofs.error.Wording;
import whofs.holders.Dependant;
import whofs.holders.Dependants;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.holders.ServedMount;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.mount.Confinement;
import whofs.mount.LiveMount;
import whofs.mount.Target;
import whofs.terminal.Console;
import whofs.text.Escapes;

/** What a mount tells the user when it starts and when it ends. */
final class MountNotices {
  /** Time for a busy machine to end a connection that nobody is seen to hold. */
  private static final Duration SLOW_END = Duration.ofMillis(500);

  private MountNotices() {}

  static void earlierWriters(List<Holder> holders, Target target) {
    List<String> writers =
        holders.stream()
            .filter(
                holder ->
                    holder.isWriter()
                        && (target.file() == null || holder.path().equals(target.file())))
            .map(Holder::fileAndProcess)
            .toList();
    if (!writers.isEmpty()) {
      Console.say("already open for writing: " + Wording.someOf(writers));
    }
  }

  static void earlierWatchers(List<Holder> watchers) {
    if (!watchers.isEmpty()) {
      Console.say(
          "already watching with inotify: "
              + Wording.someOf(watchers.stream().map(Holder::fileAndProcess).toList())
              + "; an earlier 'tail -F' gives up at the next rotation, so start it again");
    }
  }

  static void kernelInterfaces(List<String> points) {
    if (!points.isEmpty()) {
      Console.say(
          "interfaces of the kernel, which work as before and are not logged: "
              + Wording.someOf(points.stream().map(Escapes::escape).toList()));
    }
  }

  static void nestedFilesystems(String directory, MountTable table) {
    MountTable.Mount real = table.containing(directory);
    List<String> points =
        table.below(directory).stream()
            .filter(table::shows)
            .filter(nested -> real == null || nested.device() != real.device())
            .filter(nested -> !Volumes.isKernelInterface(nested))
            .map(nested -> escape(nested.point()))
            .toList();
    if (!points.isEmpty()) {
      Console.say(
          "nested filesystems now have the mount's device number, so 'rm --one-file-system', 'find -xdev' and 'rsync -x' go into them: "
              + Wording.someOf(points));
    }
  }

  static void alreadyInside(List<Holder> holders) {
    List<String> inside =
        holders.stream()
            .filter(holder -> holder.fd().equals("cwd"))
            .map(holder -> "(" + holder.process() + ")")
            .toList();
    if (!inside.isEmpty()) {
      Console.say(
          "already inside, and unseen until they cd there again by the full path: "
              + Wording.someOf(inside));
    }
  }

  static void bypassesMissed(ErrnoException cause) {
    Console.say(
        SourceChoice.whyNoFanotify(cause)
            + ", so changes that bypass the mount will be missed: through files and directories opened earlier, earlier bind mounts, and hard links elsewhere");
  }

  static void mounted(Target target, Pipeline pipeline, boolean foreground) {
    Console.say(
        "a mount is a filesystem boundary: 'rsync -x' and 'tar --one-file-system' of a parent skip it, and no link or rename crosses it; 'whofs watch' needs no mount");
    String mounted =
        "mounted over "
            + escape(target.directory())
            + ", logging "
            + (target.file() == null ? "" : escape(target.file()) + " ")
            + "to "
            + escape(pipeline.log().name());
    if (foreground) {
      Console.say(mounted + "; Ctrl-C unmounts");
      return;
    }
    Console.say(mounted);
    if (pipeline.file() != null) {
      Console.show("  follow:   tail -F " + Wording.shellWord(pipeline.file()));
    }
    Console.show("  unmount:  whofs unmount " + Wording.shellWord(target.directory()));
  }

  /** The closing lines on those who still used the mount when it was detached. */
  static List<ClosingLine> lastUsers(LiveMount mount) {
    List<Holder> holders =
        mount.awaitEnd(Duration.ZERO) ? List.of() : Holders.through(mount.served());
    boolean hasEnded = mount.awaitEnd(holders.isEmpty() ? SLOW_END : Duration.ZERO);
    List<ClosingLine> lines =
        new ArrayList<>(
            ClosingLine.notes(
                Confinement.linesAfterUnmount(
                    mount.served().path(), hasEnded ? List.of() : holders)));
    lines.addAll(hasEnded ? ClosingLine.notes(deafWatchers(mount)) : draining(holders));
    return lines;
  }

  private static List<String> deafWatchers(LiveMount mount) {
    List<String> lines = new ArrayList<>();
    Dependants.among(mount.lastWatchers())
        .forEach(watcher -> lines.add(watcher.line("end or restart it with")));
    if (!lines.isEmpty()) {
      lines.add(0, "whofs: these hear of no more changes, unless they watch again by themselves:");
    }
    return lines;
  }

  /** For the user of a foreground mount. {@code whofs unmount} looks for itself. */
  static void dependants(LiveMount mount) {
    if (!mount.awaitEnd(Duration.ZERO)) {
      ServedMount served = mount.served();
      List<Dependant> found = new Dependants(List.of(served)).of(served, Holders.through(served));
      // After the mount's end its device number may have been another filesystem's.
      if (!mount.awaitEnd(Duration.ZERO)) {
        LeftBehind.describe(served, found).forEach(Console::show);
      }
    }
  }

  private static List<ClosingLine> draining(List<Holder> holders) {
    List<ClosingLine> lines = new ArrayList<>();
    List<String> programs =
        holders.stream()
            .filter(holder -> holder.fd().equals("exe"))
            .map(Holder::fileAndProcess)
            .toList();
    if (!programs.isEmpty()) {
      // The kernel's "Text file busy" guards the mount's inode, and not the real one.
      lines.add(
          ClosingLine.note(
              "these run from the mount, and would crash if their file were overwritten in place; restart them before an update: "
                  + Wording.someOf(programs)));
    }
    List<String> names = holders.stream().map(holder -> "(" + holder.process() + ")").toList();
    lines.add(
        ClosingLine.of(
            ClosingLine.Kind.DRAINING,
            "files that are still open "
                + (names.isEmpty() ? "" : Wording.someOf(names) + " ")
                + "keep working, unlogged, and the server exits when the last is closed"));
    return lines;
  }
}
