package whofs.log;

import static whofs.text.Escapes.escape;

import java.util.ArrayList;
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
 * A log file that rotates itself, and is reopened after an external logrotate. All access is
 * relative to a descriptor of its directory, opened before any mount, so that whofs never writes
 * through the mount that it logs.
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
   * Appends a newline if the file does not end in one. After a crash the file may stop in the
   * middle of a line, and the next event would become part of that line.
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

  /** Opens the log. A device or a FIFO gets a plain {@link StreamSink}, without rotation. */
  public static Sink open(
      String path, String option, Rotation rotation, Consumer<String> warnings) {
    Fd opened = openToAppend(path, option);
    try {
      return opened.stat().isRegular()
          ? new FileSink(opened, rotation, warnings)
          : new StreamSink(opened, path);
    } catch (ErrnoException e) {
      throw cannotWrite(path, option, e);
    }
  }

  /** Opens the file that an option names, unless another user could have planted it. */
  public static Fd openToAppend(String path, String option) {
    if (path.equals("-")) {
      throw UserError.usage(option + " takes a file; for stdout, give /dev/stdout");
    }
    try {
      return TrustedFiles.open(path);
    } catch (ErrnoException | TrustedFiles.Untrusted e) {
      throw cannotWrite(path, option, e);
    }
  }

  private static UserError cannotWrite(String path, String option, Exception e) {
    String cause =
        e instanceof ErrnoException failure && failure.is(Errno.ENXIO)
            ? "nothing reads from it"
            : e.getMessage();
    return UserError.failed(
        "cannot write the log "
            + escape(path)
            + ": "
            + cause
            + "; name another file with "
            + option);
  }

  @Override
  int send(List<Entry> entries) throws ErrnoException {
    Stat current = file.fd().stat();
    if (directory.followReplacement() && !hasLogName(current)) {
      warnings.accept(
          "the directory of "
              + escape(path)
              + " was made again, and the new log lacks the earlier events");
    }
    if (!hasLogName(current) && reopen()) {
      current = file.fd().stat();
    }
    if (current.size() > 0 && entries.get(0).text().length > rotation.maxBytes() - current.size()) {
      rotate();
      current = file.fd().stat();
    }
    return file.send(entries, rotation.maxBytes() - current.size());
  }

  private boolean hasLogName(Stat current) {
    try {
      return directory.fd().stat(PathNames.name(path)).isSameFile(current);
    } catch (ErrnoException e) {
      return false;
    }
  }

  /**
   * Switches to the file that now has the log's name. If that cannot be opened yet, returns false
   * and keeps the old file, unless the old file has been unlinked.
   */
  private boolean reopen() throws ErrnoException {
    try {
      openByName();
      return true;
    } catch (ErrnoException e) {
      if (file.fd().stat().links() == 0) {
        throw e;
      }
      return false;
    }
  }

  private void openByName() throws ErrnoException {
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
    openByName();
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

  /**
   * The directory of a log file, which is reopened if it is removed or moved and a new directory
   * takes its path.
   *
   * <p>Holds a descriptor of each directory from the root down, opened before any mount. Reopening
   * starts at the deepest directory that is still at its path, so the lookup never passes through
   * the mount that is being logged.
   */
  private static final class LogDirectory implements AutoCloseable {
    /** The root first. */
    private final List<Component> components = new ArrayList<>();

    private record Component(String path, Fd directory) {
      /**
       * Compares the descriptor's link in /proc/self/fd with the original path. The kernel changes
       * that link when the directory is deleted or moved, and reading the link calls into no
       * filesystem.
       */
      boolean isStillAtPath() throws ErrnoException {
        return directory.path().equals(path);
      }

      Component enter(String childPath) throws ErrnoException {
        int flags = Flags.O_PATH | Flags.O_DIRECTORY | Flags.O_NOFOLLOW;
        return new Component(childPath, directory.open(PathNames.name(childPath), flags));
      }
    }

    /** The path is absolute, and holds no symlink. */
    LogDirectory(String path) throws ErrnoException {
      components.add(new Component("/", Fd.CWD.open("/", Flags.O_PATH)));
      for (String name : path.split("/", -1)) {
        if (!name.isEmpty()) {
          Component parent = components.get(components.size() - 1);
          components.add(parent.enter(PathNames.join(parent.path(), name)));
        }
      }
    }

    Fd fd() {
      return components.get(components.size() - 1).directory();
    }

    /** Switches to a new directory that has taken the path, and returns whether there was one. */
    boolean followReplacement() {
      try {
        int kept = components.size();
        while (kept > 1 && !components.get(kept - 1).isStillAtPath()) {
          kept--;
        }
        Fd before = fd();
        reopenFrom(kept);
        return !fd().equals(before);
      } catch (ErrnoException e) {
        // No new directory exists at the path yet.
        return false;
      }
    }

    private void reopenFrom(int first) throws ErrnoException {
      for (int i = first; i < components.size(); i++) {
        components
            .set(i, components.get(i - 1).enter(components.get(i).path()))
            .directory()
            .close();
      }
    }

    @Override
    public void close() {
      components.forEach(each -> each.directory().close());
    }
  }
}
