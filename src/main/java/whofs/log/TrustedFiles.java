package whofs.log;

import static whofs.text.Escapes.escape;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Posix;
import whofs.linux.Stat;

/**
 * Opens a log file, and refuses a file or symlink that another user could have planted. A user who
 * can write to a directory on the path could otherwise read the events through a file of their own,
 * or redirect the writes with a link.
 */
final class TrustedFiles {
  /** Non-blocking, so that a FIFO without a reader is an error and not a hang. */
  private static final int OPEN_FLAGS = Flags.O_WRONLY | Flags.O_APPEND | Flags.O_NONBLOCK;

  private static final int OWNER_ONLY = 0600;
  private static final int FOR_OTHERS = 0077;
  private static final int WRITABLE_BY_ALL = 0002;

  /** Thrown for a file that the kernel would open, but that another user may control. */
  static final class Untrusted extends Exception {
    private static final long serialVersionUID = 1L;

    Untrusted(String reason) {
      super(reason, null, false, false);
    }
  }

  private TrustedFiles() {}

  static Fd open(String path) throws ErrnoException, Untrusted {
    Deque<String> names = new ArrayDeque<>(List.of(path.split("/", -1)));
    Fd directory = Fd.CWD.open(path.startsWith("/") ? "/" : ".", Flags.O_PATH);
    int links = 0;
    try {
      while (true) {
        String component = names.pop();
        String name = component.isEmpty() ? "." : component;
        String next = name;
        if (isSymlink(directory, name)) {
          if (links++ == Fd.MAX_SYMLINKS) {
            throw new ErrnoException(Errno.ELOOP);
          }
          String target = targetOf(directory, name);
          if (target == null && names.isEmpty()) {
            return directory.open(name, OPEN_FLAGS);
          }
          if (target != null) {
            List<String> targetNames = new ArrayList<>(List.of(target.split("/", -1)));
            Collections.reverse(targetNames);
            targetNames.forEach(names::push);
            next = target.startsWith("/") ? "/" : ".";
          }
          directory = enter(directory, next, 0);
        } else if (names.isEmpty()) {
          return openIn(directory, name, FOR_OTHERS);
        } else {
          directory = enter(directory, next, Flags.O_NOFOLLOW);
        }
      }
    } finally {
      directory.close();
    }
  }

  /**
   * Opens or creates a file in the directory, without following a symlink. If another user can
   * change the directory, an existing file must belong to a trusted user. If regular, it must also
   * have a single link, and grant group and others no more than {@code mode} does.
   */
  static Fd openIn(Fd directory, String name, int mode) throws ErrnoException, Untrusted {
    try {
      return directory.open(name, OPEN_FLAGS | Flags.O_CREAT | Flags.O_EXCL, OWNER_ONLY);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EEXIST)) {
        throw e;
      }
    }
    try (Fd pathFd = directory.open(name, Flags.O_PATH | Flags.O_NOFOLLOW)) {
      Stat file = pathFd.stat();
      Stat parent = directory.stat();
      if (file.type() == Stat.S_IFLNK) {
        throw new Untrusted("a symlink has taken its name");
      }
      if (!isTrusted(parent.uid()) || (parent.mode() & WRITABLE_BY_ALL) != 0) {
        if (!isTrusted(file.uid())) {
          throw new Untrusted(
              "it is the file of uid "
                  + file.uid()
                  + ", in a directory that another user can change");
        }
        if (file.isRegular() && (file.links() > 1 || (file.mode() & FOR_OTHERS & ~mode) != 0)) {
          throw new Untrusted(
              "it has another name or a wider mode, in a directory that another user can change");
        }
      }
      return pathFd.reopen(OPEN_FLAGS);
    }
  }

  private static Fd enter(Fd directory, String name, int flags) throws ErrnoException {
    Fd next = directory.open(name, Flags.O_PATH | Flags.O_DIRECTORY | flags);
    directory.close();
    return next;
  }

  private static boolean isSymlink(Fd directory, String name) {
    try {
      return directory.stat(name).type() == Stat.S_IFLNK;
    } catch (ErrnoException e) {
      return false;
    }
  }

  /**
   * Reads the target of a trusted user's symlink. Returns null for a magic link in /proc, which
   * only the kernel can follow.
   */
  private static @Nullable String targetOf(Fd directory, String name)
      throws ErrnoException, Untrusted {
    try (Fd link = directory.open(name, Flags.O_PATH | Flags.O_NOFOLLOW)) {
      if (!isTrusted(link.stat().uid())) {
        throw new Untrusted(escape(link.path()) + " is another user's symlink");
      }
      return link.stat().device() == Fd.CWD.stat("/proc/self").device() ? null : link.readLink("");
    }
  }

  /** Whether the uid is root, the current user, or the user who ran this command through sudo. */
  private static boolean isTrusted(long uid) {
    return uid == 0
        || uid == Posix.uid()
        || (Posix.isRoot() && Long.toString(uid).equals(System.getenv("SUDO_UID")));
  }
}
