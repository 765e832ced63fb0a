package whofs.content;

import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Io;
import whofs.linux.Stat;

/**
 * A file that is read back. It is closed while nobody writes to it, so that whofs holds no lease
 * up, no filesystem busy and no deleted file's space.
 */
final class OpenFile {
  private static final int SEEK_DATA = 3;

  /** Opens a path with O_PATH, following no symlink. */
  interface Locator {
    Fd locate(String path) throws ErrnoException;
  }

  String path;

  /** When it was last used. */
  long usedAt;

  private final Locator locator;
  private @Nullable Fd fd;
  private @Nullable Stat identity;

  OpenFile(String path, Locator locator) {
    this.path = path;
    this.locator = locator;
  }

  /** Fails if the path is no regular file, or no longer the one that was first opened. */
  long size() throws ErrnoException {
    return open().stat().size();
  }

  /** Reads up to the end of the file, or {@code length} bytes. */
  byte[] read(long offset, int length) throws ErrnoException {
    Io.seek(open(), offset, Io.SEEK_SET);
    return Io.readAll(open(), length);
  }

  /** The first offset from here on that is not in a hole; {@code end} if there is none before. */
  long skipHole(long offset, long end) {
    try {
      return Math.min(end, Io.seek(open(), offset, SEEK_DATA));
    } catch (ErrnoException e) {
      return e.is(Errno.ENXIO) ? end : offset;
    }
  }

  boolean wasOpened() {
    return identity != null;
  }

  boolean isOpen() {
    return fd != null;
  }

  /** Whether a path leads to the file that was opened. */
  boolean isAt(String name) {
    try (Fd located = locator.locate(name)) {
      return identity != null && located.stat().isSameFile(identity);
    } catch (ErrnoException e) {
      return false;
    }
  }

  /** Takes whatever file the path leads to next. */
  void forget() {
    close();
    identity = null;
  }

  void close() {
    if (fd != null) {
      fd.close();
    }
    fd = null;
  }

  private Fd open() throws ErrnoException {
    usedAt = Event.now();
    if (fd != null) {
      return fd;
    }
    // Check the type through O_PATH first, since opening a device or a FIFO has side effects.
    try (Fd located = locator.locate(path)) {
      Stat stat = located.stat();
      if (!stat.isRegular() || (identity != null && !stat.isSameFile(identity))) {
        throw new ErrnoException(Errno.ESTALE);
      }
      fd = located.reopenNoatime();
      identity = stat;
      return fd;
    }
  }
}
