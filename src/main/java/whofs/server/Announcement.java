package whofs.server;

import static whofs.text.Escapes.escape;

import java.util.List;
import whofs.control.ControlServer;
import whofs.error.Wording;
import whofs.holders.Holder;
import whofs.holders.Holders;
import whofs.holders.ServedMount;
import whofs.linux.ErrnoException;
import whofs.linux.Posix;
import whofs.mount.Target;
import whofs.terminal.Console;
import whofs.text.Escapes;

/** What a server tells the user when it starts and ends. */
final class Announcement {
  private Announcement() {}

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

  static void kernelInterfaces(List<String> points) {
    if (!points.isEmpty()) {
      Console.say(
          "interfaces of the kernel, which work as before and are not logged: "
              + Wording.someOf(points.stream().map(Escapes::escape).toList()));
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

  static String whyNoFanotify(ErrnoException cause) {
    return Posix.isRoot()
        ? "fanotify is not available here (" + cause.getMessage() + ")"
        : "fanotify needs root";
  }

  static void bypassesMissed(ErrnoException cause) {
    Console.say(
        whyNoFanotify(cause)
            + ", so changes that bypass the mount will be missed: through files and directories opened earlier, earlier bind mounts, and hard links elsewhere");
  }

  static void mounted(Target target, Recording recording, boolean foreground) {
    String mounted =
        "mounted over "
            + escape(target.directory())
            + ", logging "
            + (target.file() == null ? "" : escape(target.file()) + " ")
            + "to "
            + escape(recording.log().name());
    if (foreground) {
      Console.say(mounted + "; Ctrl-C unmounts");
      return;
    }
    Console.say(mounted);
    if (recording.file() != null) {
      Console.show("  follow:   tail -F " + Wording.shellWord(recording.file()));
    }
    Console.show("  unmount:  whofs unmount " + Wording.shellWord(target.directory()));
  }

  static String draining(ServedMount served) {
    List<String> names =
        Holders.through(served).stream().map(holder -> "(" + holder.process() + ")").toList();
    return ControlServer.DRAINING_LINE
        + "files that are still open "
        + (names.isEmpty() ? "" : Wording.someOf(names) + " ")
        + "keep working, unlogged, and the server exits when the last is closed";
  }
}
