package whofs.server;

import static whofs.text.Escapes.escape;

import java.time.Duration;
import java.util.List;
import whofs.control.RunningServers;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.linux.Attributes;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.Tasks;
import whofs.mount.Target;
import whofs.terminal.Console;
import whofs.text.PathNames;
import whofs.watch.Watcher;

/** The process behind a watch: it wires the parts together, and runs until it is told to stop. */
public final class WatchServer {
  private static final Duration FOR_EVER = Duration.ofDays(3650);

  private static final String CHANGED_UNSEEN =
      "proc|sysfs|cgroup2?|nfs4?|cifs|smb3|ceph|9p|virtiofs|fuse.sshfs";

  private WatchServer() {}

  public static void run(WatchSettings settings, Warnings warnings)
      throws ErrnoException, InterruptedException {
    List<Target> targets = settings.targets();
    List<Watcher.Root> roots = targets.stream().map(WatchServer::rootOf).toList();
    Recording recording = new Recording(settings.log(), settings.selection(), warnings, true, "");
    warnOfBlindSpots(targets);
    StopSignal stop = new StopSignal();
    Tasks.rename("whofs");

    Watcher watcher =
        start(roots, recording.watchOutput(RunningServers.servedMounts(), event -> {}));
    while (!watcher.awaitWalk(Duration.ofMillis(100)) && !stop.isRaised()) {
      // A large tree takes a moment, and Ctrl-C must work meanwhile.
    }
    String watched = Wording.someOf(targets.stream().map(target -> escape(target.path())).toList());
    Console.say(
        "watching "
            + watched
            + ", logging to "
            + escape(recording.log().name())
            + "; Ctrl-C ends it");
    stop.await(settings.timeLimit(), recording.log()::isReaderGone);
    watcher.stop();
    recording.finish(true).forEach(Console::show);
    recording.awaitBacklog(FOR_EVER);
  }

  private static void warnOfBlindSpots(List<Target> targets) throws ErrnoException {
    MountTable table = MountTable.own();
    for (Target target : targets) {
      MountTable.Mount mount = table.containing(target.directory());
      if (mount != null && mount.type().matches(CHANGED_UNSEEN)) {
        Console.warn(
            escape(target.path())
                + " is on "
                + escape(mount.type())
                + ": only what processes on this machine do to it is seen, not what the kernel or another host changes");
      }
    }
  }

  private static Watcher.Root rootOf(Target target) {
    try {
      Fd directory = Fd.CWD.open(target.directory(), Flags.O_RDONLY | Flags.O_DIRECTORY);
      if (target.file() == null) {
        return new Watcher.Root(directory, target.directory(), null);
      }
      try (Fd file = Fd.CWD.open(target.file(), Flags.O_PATH)) {
        Attributes.checkAccess(file, Flags.R_OK);
      }
      return new Watcher.Root(directory, target.directory(), PathNames.name(target.file()));
    } catch (ErrnoException e) {
      throw UserError.failed(
          "cannot watch "
              + escape(target.path())
              + ": "
              + e.getMessage()
              + "; it and its directory must be readable, so use sudo");
    }
  }

  private static Watcher start(List<Watcher.Root> roots, Watcher.WatchOutput output) {
    try {
      return Watcher.ofAllUse(roots, output);
    } catch (ErrnoException e) {
      Console.warn(
          Announcement.whyNoFanotify(e)
              + ", so this uses inotify, which cannot know who acts: a process is named only where /proc leaves no doubt, else shown as unknown. Listings, and writes through hard links outside a tree, are missed.");
    }
    try {
      return Watcher.withInotify(roots, output);
    } catch (ErrnoException e) {
      throw UserError.failed(
          "inotify cannot watch these paths: "
              + e.getMessage()
              + "; use sudo, or raise the sysctl fs.inotify.max_user_watches");
    }
  }
}
