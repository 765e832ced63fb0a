package whofs.cli;

import static whofs.text.Escapes.escape;

import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;
import whofs.control.RunningServers;
import whofs.error.UserError;
import whofs.error.Wording;
import whofs.linux.CachedStat;
import whofs.linux.ErrnoException;
import whofs.linux.MountTable;
import whofs.linux.MountTable.Mount;
import whofs.linux.Posix;
import whofs.linux.Tasks;
import whofs.mount.Detacher;
import whofs.mount.Target;
import whofs.terminal.Console;
import whofs.text.Escapes;
import whofs.text.PathNames;

/** {@code whofs unmount}. */
@Command(
    name = "unmount",
    description = "End the logging and give the directory back, even if it is busy.")
final class UnmountCommand implements Callable<Integer> {
  @Parameters(paramLabel = "PATH", description = "The directory or file that was given to mount.")
  String path = "";

  @Mixin HelpOption help = new HelpOption();

  @Override
  public Integer call() throws ErrnoException {
    // Its own lookups are logged, and should not read as some Java program's.
    Tasks.rename("whofs");
    MountTable table = MountTable.own();
    // Resolving a path looks it up through the mount, which a stopped server would never answer.
    String real = isMountPoint(table.containing(path), path) ? path : Target.realPathSoFar(path);
    // This command must not be what keeps the mount busy.
    Posix.leaveWorkingDirectory();
    Mount mount = mountAt(real, table);
    String closing = RunningServers.unmount(mount);
    if (closing != null) {
      closing.lines().map(Escapes::harmless).forEach(Console::show);
      return 0;
    }
    if (!Posix.isRoot() && mount.fuseOwner() != Posix.uid()) {
      throw UserError.failed("another user mounted " + escape(mount.point()) + "; use sudo");
    }
    Detacher.detach(mount);
    Console.say("unmounted " + escape(mount.point()) + "; its server was dead or did not answer");
    return 0;
  }

  private static boolean isMountPoint(@Nullable Mount mount, String path) {
    return mount != null && mount.isWhofs() && mount.point().equals(path);
  }

  private static Mount mountAt(String real, MountTable table) {
    Mount mount = table.containing(real);
    if (mount == null || !mount.isWhofs()) {
      boolean buried = table.mounts().stream().anyMatch(each -> isMountPoint(each, real));
      throw UserError.failed(
          buried
              ? "something else is mounted over whofs at " + escape(real) + "; unmount that first"
              : "whofs is not mounted on " + escape(real) + "; 'whofs status' lists the mounts");
    }
    if (!mount.point().equals(real)
        && (!mount.point().equals(PathNames.parent(real)) || isDirectory(real))) {
      throw UserError.failed(
          escape(real)
              + " is inside a mount; run 'whofs unmount "
              + Wording.shellWord(mount.point())
              + "'");
    }
    return mount;
  }

  private static boolean isDirectory(String path) {
    try {
      return CachedStat.of(path).stat().isDirectory();
    } catch (ErrnoException e) {
      return false;
    }
  }
}
