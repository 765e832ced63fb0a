package whofs.server;

import static whofs.text.Escapes.escape;

import whofs.error.UserError;
import whofs.linux.Directories;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Posix;
import whofs.linux.Users;
import whofs.text.PathNames;

/** Where a background mount or watch logs when it is told nothing: the user's state directory. */
final class DefaultLog {
  private static final int MAX_NAME = 100;
  private static final int OWNER_ONLY = 0700;

  private DefaultLog() {}

  /** Creates the directory. The name is the same each time for one path, and differs for others. */
  static String pathFor(String watched) {
    String directory = PathNames.join(stateDirectory(), "whofs");
    try {
      create(directory);
    } catch (ErrnoException e) {
      throw UserError.failed(
          "cannot create "
              + escape(directory)
              + " for the log: "
              + e.getMessage()
              + "; name a file with -l");
    }
    String name = watched.substring(1).replaceAll("[^\\w.]", "-");
    if (name.length() > MAX_NAME || !name.replace('-', '/').equals(watched.substring(1))) {
      name =
          name.substring(Math.max(0, name.length() - MAX_NAME))
              + "@"
              + Integer.toHexString(watched.hashCode());
    }
    return PathNames.join(directory, name + ".log");
  }

  /** sudo may keep the environment, and root's log does not belong in another user's home. */
  private static String stateDirectory() {
    String state = System.getenv().getOrDefault("XDG_STATE_HOME", "");
    if (isOwn(state)) {
      return state;
    }
    String home = System.getenv().getOrDefault("HOME", "");
    String own = isOwn(home) ? home : Users.home(Posix.uid());
    if (own == null) {
      throw UserError.failed("you have no home directory for the log; name a file with -l");
    }
    return PathNames.join(own, ".local/state");
  }

  private static boolean isOwn(String path) {
    if (!path.startsWith("/")) {
      return false;
    }
    try (Fd directory = Fd.CWD.open(path, Flags.O_PATH)) {
      long owner = directory.stat().uid();
      return owner == Posix.uid() || owner == 0;
    } catch (ErrnoException e) {
      return e.is(Errno.ENOENT) && isOwn(PathNames.parent(path));
    }
  }

  private static void create(String directory) throws ErrnoException {
    try {
      Directories.makeDirectory(Fd.CWD, directory, OWNER_ONLY);
    } catch (ErrnoException e) {
      if (e.is(Errno.ENOENT) && !directory.equals("/")) {
        create(PathNames.parent(directory));
        Directories.makeDirectory(Fd.CWD, directory, OWNER_ONLY);
      } else if (!e.is(Errno.EEXIST)) {
        throw e;
      }
    }
  }
}
