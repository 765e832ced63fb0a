package whofs.cli;

import static whofs.text.Escapes.escape;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import whofs.control.ForcedUnmount;
import whofs.control.FoundServer;
import whofs.control.LingeringServers;
import whofs.control.RunningServers;
import whofs.control.UnmountReply;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.linux.Tasks;
import whofs.mount.Detacher;
import whofs.mount.Target;
import whofs.terminal.Console;
import whofs.text.PathNames;

/** {@code whofs unmount}. */
@Command(
    name = "unmount",
    description = "End a mount, even if its directory is busy, or a background watch.",
    headerHeading =
        """
        Examples:
          whofs unmount /srv/logs          # give the directory back
          whofs stop /etc/hosts            # end a background watch
          whofs unmount --force /srv/logs  # also end a stuck server

        """,
    footer = {"", "whofs stop and whofs umount are other names for this command."})
final class UnmountCommand implements Callable<Integer> {
  private static final int MISSING = 0;

  @Parameters(
      paramLabel = "PATH",
      description = "The directory or file that was given to mount, watch or who.")
  String path = "";

  @Option(
      names = "--force",
      description = "Also end a draining or stuck server, and say whose files that breaks.")
  boolean force;

  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws ErrnoException {
    // Set comm to "whofs". This command's own lookups go through the mount and are logged, and
    // should not appear as "java".
    Tasks.rename("whofs");
    MountTable table = MountTable.own();
    if (stopWatches(table) && !isMountOf(Target.realPathUpToMount(path, table), table)) {
      return 0;
    }
    if (force) {
      endServers(table);
    } else {
      unmount(table);
    }
    return 0;
  }

  /** Stops the background watches of the path. Returns whether there were any. */
  private boolean stopWatches(MountTable table) throws ErrnoException {
    Map<Integer, FoundServer> matching = new LinkedHashMap<>();
    for (FoundServer watch : RunningServers.findWatches()) {
      String watched = watch.served().path();
      if (watched.equals(Target.absolute(path))
          || Target.realPathUpToMount(watched, table)
              .equals(Target.realPathUpToMount(path, table))) {
        matching.put(watch.pid(), watch);
      }
    }
    for (FoundServer watch : matching.values()) {
      RunningServers.stopWatch(watch, force).forEach(Console::show);
    }
    return !matching.isEmpty();
  }

  private static boolean isMountOf(String real, MountTable table) {
    return isMountPoint(table.containing(real), real);
  }

  private void unmount(MountTable table) throws ErrnoException {
    // Do not resolve a path that is already a mount point. The lookup would go through the mount,
    // and a stopped server would never reply.
    String real = isMountOf(path, table) ? path : Target.realPathSoFar(path);
    // Leave the working directory, which could otherwise keep the mount busy.
    Posix.leaveWorkingDirectory();
    Mount mount = table.containing(real);
    if (mount == null || !mount.isWhofs()) {
      throw notMounted(real, table, RunningServers.find());
    }
    if (!mount.point().equals(real)
        && (!mount.point().equals(PathNames.parent(real)) || typeOf(real) == Stat.S_IFDIR)) {
      throw inside(mount, real, "unmount");
    }
    UnmountReply reply = RunningServers.unmount(mount);
    if (reply == null) {
      detachWithoutServer(mount);
    } else {
      reply.texts().forEach(Console::show);
    }
    LingeringServers.afterUnmount(mount.point(), reply).forEach(Console::show);
  }

  private static void detachWithoutServer(Mount mount) throws ErrnoException {
    requireOwner(mount);
    Detacher.detach(mount);
    Console.say("unmounted " + escape(mount.point()) + "; its server was dead or did not answer");
    if (!ForcedUnmount.leftBehindAt(mount.point(), RunningServers.find()).isEmpty()) {
      Console.say(
          "the server is still there, and its callers wait; 'whofs unmount --force' ends it");
    }
  }

  private void endServers(MountTable table) throws ErrnoException {
    String real = Target.realPathUpToMount(path, table);
    Posix.leaveWorkingDirectory();
    List<FoundServer> servers = RunningServers.find();
    String directory = directoryOf(real, table, servers);
    Mount top = table.containing(directory);
    Mount mount = isMountPoint(top, directory) ? top : null;
    if (mount != null) {
      requireOwner(mount);
    } else if (hasWhofsMountAt(directory, table)
        || ForcedUnmount.leftBehindAt(directory, servers).isEmpty()) {
      throw top != null && top.isWhofs()
          ? inside(top, real, "unmount --force")
          : notMounted(real, table, servers);
    }
    new ForcedUnmount(directory, Console::show).run(mount, servers);
  }

  /**
   * Returns the parent directory if the path is a file, and otherwise the path itself. Below a
   * mount whose server is dead or stuck the path is returned as it is, since a stat could block.
   */
  private static String directoryOf(String real, MountTable table, List<FoundServer> servers) {
    Mount mount = table.containing(real);
    if (mount != null && mount.isWhofs()) {
      FoundServer server = ForcedUnmount.serverOf(mount, servers);
      if (server == null || server.isStuck()) {
        return real;
      }
    }
    int type = typeOf(real);
    return type == Stat.S_IFDIR || type == MISSING ? real : PathNames.parent(real);
  }

  private static void requireOwner(Mount mount) {
    if (!Posix.isRoot() && mount.fuseOwner() != Posix.uid()) {
      throw UserError.failed("another user mounted " + escape(mount.point()) + "; use sudo");
    }
  }

  private static boolean isMountPoint(@Nullable Mount mount, String path) {
    return mount != null && mount.isWhofs() && mount.point().equals(path);
  }

  private static boolean hasWhofsMountAt(String real, MountTable table) {
    return table.mounts().stream().anyMatch(each -> isMountPoint(each, real));
  }

  private static UserError notMounted(String real, MountTable table, List<FoundServer> servers) {
    if (hasWhofsMountAt(real, table)) {
      return UserError.failed(
          "something else is mounted over whofs at " + escape(real) + "; unmount that first");
    }
    String message =
        "whofs is not mounted on "
            + escape(real)
            + ", and no background watch of it is running; 'whofs status' lists both";
    String directory = directoryOf(real, table, servers);
    if (!ForcedUnmount.leftBehindAt(directory, servers).isEmpty()) {
      message +=
          "\nan earlier server is still there; 'whofs unmount --force %s' ends it, and breaks the files that are open through it"
              .formatted(Wording.shellWord(directory));
    }
    return UserError.failed(message);
  }

  private static UserError inside(Mount mount, String real, String command) {
    return UserError.failed(
        "%s is inside a mount; run 'whofs %s %s'"
            .formatted(escape(real), command, Wording.shellWord(mount.point())));
  }

  private static int typeOf(String path) {
    try {
      return CachedStat.of(path).stat().type();
    } catch (ErrnoException e) {
      return MISSING;
    }
  }
}
