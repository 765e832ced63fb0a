package whofs.log;

import static whofs.text.Escapes.escape;

import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import whofs.error.UserError;
import whofs.linux.Directories;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.linux.Stat;
import whofs.text.PathNames;

/**
 * A log file that rotates itself and follows an outside logrotate. It works from a descriptor on
 * its directory, taken before any mount, so it never writes through the mount that it logs.
 */
public final class FileSink extends Sink {
  private final String path;
  private final LogDirectory directory;
  private final Rotation rotation;
  private final Consumer<String> warnings;
  private StreamSink file;
  private boolean hasWarned;

  private FileSink(Fd opened, Rotation rotation, Consumer<String> warnings) throws ErrnoException {
    this.warnings = warnings;
    this.path = opened.path();
    this.directory = new LogDirectory(PathNames.parent(path));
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
  public static Sink open(String path, Rotation rotation, Consumer<String> warnings) {
    if (path.equals("-")) {
      throw UserError.usage("-l takes a file; for stdout, give -f and leave out -l");
    }
    try {
      Fd opened = TrustedFiles.open(path);
      return opened.stat().isRegular()
          ? new FileSink(opened, rotation, warnings)
          : new StreamSink(opened, path);
    } catch (ErrnoException | TrustedFiles.Untrusted e) {
      String cause =
          e instanceof ErrnoException failure && failure.is(Errno.ENXIO)
              ? "nothing reads from it"
              : e.getMessage();
      throw UserError.failed(
          "cannot write the log " + escape(path) + ": " + cause + "; name another file with -l");
    }
  }

  @Override
  int send(List<Entry> entries) throws ErrnoException {
    Stat current = file.fd().stat();
    if (directory.followReplacement() && !isAtItsName(current)) {
      warnings.accept(
          "the directory of "
              + escape(path)
              + " was made again, and the new log lacks the earlier events");
    }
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
      return directory.fd().stat(PathNames.name(path)).isSameFile(current);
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
    try {
      Fd opened =
          TrustedFiles.openIn(directory.fd(), PathNames.name(path), file.fd().stat().mode());
      file.close();
      file = new StreamSink(opened, path);
    } catch (TrustedFiles.Untrusted e) {
      if (!hasWarned) {
        warnings.accept(
            "the log stays in its old file, and not in the new "
                + escape(path)
                + ": "
                + e.getMessage());
      }
      hasWarned = true;
      throw new ErrnoException(Errno.EACCES);
    }
  }

  private void rotate() throws ErrnoException {
    for (int age = rotation.keep(); age >= 0; age--) {
      try {
        if (age == rotation.keep()) {
          Directories.remove(directory.fd(), nameAt(age), false);
        } else {
          Directories.rename(directory.fd(), nameAt(age), directory.fd(), nameAt(age + 1), 0);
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
