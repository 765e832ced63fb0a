package whofs.log;

import static whofs.linux.Flags.O_APPEND;
import static whofs.linux.Flags.O_CREAT;
import static whofs.linux.Flags.O_NOFOLLOW;
import static whofs.linux.Flags.O_NONBLOCK;
import static whofs.linux.Flags.O_PATH;
import static whofs.linux.Flags.O_WRONLY;
import static whofs.text.Escapes.escape;

import java.util.Arrays;
import java.util.List;
import whofs.error.UserError;
import whofs.linux.Directories;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Posix;
import whofs.linux.Stat;
import whofs.text.PathNames;

/**
 * A log file that rotates itself and follows an outside logrotate. It works from a descriptor on
 * its directory, taken before any mount, so it never writes through the mount that it logs.
 */
public final class FileSink extends Sink {
  /** Non-blocking, so that a FIFO without a reader is an error and not a hang. */
  private static final int OPEN_FLAGS = O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK;

  private static final int OWNER_ONLY = 0600;

  private final String path;
  private final Fd directory;
  private final Rotation rotation;
  private StreamSink file;

  private FileSink(Fd opened, Rotation rotation) throws ErrnoException {
    this.path = opened.path();
    this.directory = Fd.CWD.open(PathNames.parent(path), O_PATH | Flags.O_DIRECTORY);
    this.rotation = rotation;
    this.file = new StreamSink(opened, path);
    endTornLine(opened);
  }

  /**
   * After a crash the file may stop in the middle of a line, which would swallow the next event.
   */
  private static void endTornLine(Fd log) {
    try (Fd reading = log.reopen(Flags.O_RDONLY)) {
      Io.seek(reading, reading.stat().size() - 1, Io.SEEK_SET);
      if (!Arrays.equals(Io.readAll(reading, 1), new byte[] {'\n'})) {
        Io.writeText(log, "\n");
      }
    } catch (ErrnoException e) {
      // Empty, unreadable or full: none of these is a reason not to log.
    }
  }

  /** A device or a FIFO is written to as it is. */
  public static Sink open(String path, Rotation rotation) {
    if (path.equals("-")) {
      throw UserError.usage("-l takes a file; for stdout, give -f and leave out -l");
    }
    try {
      Fd opened =
          Fd.CWD.open(path, OPEN_FLAGS | (isTrustedLink(path) ? 0 : O_NOFOLLOW), OWNER_ONLY);
      return opened.stat().isRegular()
          ? new FileSink(opened, rotation)
          : new StreamSink(opened, path);
    } catch (ErrnoException e) {
      String cause =
          switch (e.errno()) {
            case Errno.ENXIO -> "nothing reads from it";
            case Errno.ELOOP -> "it is another user's symlink, or a loop";
            default -> e.getMessage();
          };
      throw UserError.failed(
          "cannot write the log " + escape(path) + ": " + cause + "; name another file with -l");
    }
  }

  /** Anyone who can plant a symlink must not get to choose where root writes. */
  private static boolean isTrustedLink(String path) {
    try {
      Stat link = Fd.CWD.stat(path);
      return link.uid() == 0 || link.uid() == Posix.uid();
    } catch (ErrnoException e) {
      return false;
    }
  }

  @Override
  int send(List<Entry> entries) throws ErrnoException {
    Stat current = file.fd().stat();
    if (!isAtItsName(current) && reopen()) {
      current = file.fd().stat();
    }
    if (current.size() > 0 && entries.get(0).text().length > rotation.maxBytes() - current.size()) {
      rotate();
      current = file.fd().stat();
    }
    return file.send(entries, rotation.maxBytes() - current.size());
  }

  private boolean isAtItsName(Stat current) {
    try {
      return directory.stat(PathNames.name(path)).isSameFile(current);
    } catch (ErrnoException e) {
      return false;
    }
  }

  /** If the name cannot be opened yet, the old file is still better than none. */
  private boolean reopen() throws ErrnoException {
    try {
      openAnew();
      return true;
    } catch (ErrnoException e) {
      if (file.fd().stat().links() == 0) {
        throw e;
      }
      return false;
    }
  }

  private void openAnew() throws ErrnoException {
    Fd opened = directory.open(PathNames.name(path), OPEN_FLAGS | O_NOFOLLOW, OWNER_ONLY);
    file.close();
    file = new StreamSink(opened, path);
  }

  private void rotate() throws ErrnoException {
    for (int age = rotation.keep(); age >= 0; age--) {
      try {
        if (age == rotation.keep()) {
          Directories.remove(directory, nameAt(age), false);
        } else {
          Directories.rename(directory, nameAt(age), directory, nameAt(age + 1), 0);
        }
      } catch (ErrnoException e) {
        if (!e.is(Errno.ENOENT)) {
          throw e;
        }
      }
    }
    openAnew();
  }

  private String nameAt(int age) {
    return age == 0 ? PathNames.name(path) : PathNames.name(path) + "." + age;
  }

  @Override
  public String name() {
    return path;
  }

  @Override
  public void close() {
    file.close();
    directory.close();
  }
}
