package whofs.backing;

import static whofs.linux.Flags.O_ACCMODE;
import static whofs.linux.Flags.O_APPEND;
import static whofs.linux.Flags.O_NOATIME;

import java.util.List;
import whofs.linux.Directories;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;

/** A real file or directory, open on a caller's behalf. */
public final class BackingFile implements AutoCloseable {
  /**
   * Not O_DIRECT: the buffers that requests arrive in are not aligned for it. Nor O_SYNC: a failed
   * sync must be told from a failed write, which is tried again.
   */
  private static final int CARRIED_FLAGS = O_ACCMODE | O_APPEND | O_NOATIME | Flags.O_NONBLOCK;

  private final Fd fd;
  private final boolean synchronous;
  private final int access;
  private int flags;

  /**
   * Reads a directory a batch at a time, so that its size costs no memory. The kernel takes only
   * part of a batch and asks for the rest again, which is then served from here. Seeking back
   * instead would skip entries wherever an offset is a position that deletions shift, as on ramfs
   * and older tmpfs.
   */
  private List<Directories.Entry> batch = List.of();

  private long batchOffset;

  /** Where the real descriptor stands. */
  private long endOffset;

  private BackingFile(Fd fd, int flags) {
    this.fd = fd;
    this.synchronous = (flags & Flags.O_SYNC) != 0;
    this.access = flags & O_ACCMODE;
    this.flags = flags;
  }

  public static BackingFile open(Fd located, int flags) throws ErrnoException {
    return new BackingFile(located.reopen(flags & CARRIED_FLAGS), flags);
  }

  /** If the name exists and O_EXCL is not given, it follows no symlink and waits for no FIFO. */
  public static BackingFile create(Fd directory, String name, int flags, int mode)
      throws ErrnoException {
    int creating =
        (flags & (CARRIED_FLAGS | Flags.O_EXCL | Flags.O_TRUNC))
            | Flags.O_CREAT
            | Flags.O_NOFOLLOW
            | Flags.O_NONBLOCK;
    return new BackingFile(directory.open(name, creating, mode), flags);
  }

  /** A file without a name. Unless the flags have O_EXCL, it can be given one. */
  public static BackingFile createNameless(Fd directory, int flags, int mode)
      throws ErrnoException {
    int creating = (flags & (CARRIED_FLAGS | Flags.O_EXCL)) | Flags.O_TMPFILE;
    return new BackingFile(directory.open(".", creating, mode), flags);
  }

  /** Adds a user, who must close it too. */
  public BackingFile share() {
    fd.share();
    return this;
  }

  public Fd fd() {
    return fd;
  }

  /**
   * An append goes to the real end of the file, not to the offset given, which is out of date if
   * someone writes past the mount. It is decided for each write: fcntl can switch it, and the pages
   * of a shared mapping are never appended.
   */
  public synchronized long write(long buffer, long size, long offset, boolean append)
      throws ErrnoException {
    if (append != ((flags & O_APPEND) != 0)) {
      fd.setStatusFlags((flags ^ O_APPEND) & (O_APPEND | O_NOATIME));
      flags ^= O_APPEND;
    }
    return append ? Io.write(fd, buffer, size) : Io.writeAt(fd, buffer, size, offset);
  }

  /** O_RDONLY, O_WRONLY or O_RDWR. */
  public int access() {
    return access;
  }

  /** Whether the caller opened it with O_SYNC or O_DSYNC. */
  public boolean isSynchronous() {
    return synchronous;
  }

  /** Syncs after a write whose flags ask for it, by O_SYNC, RWF_SYNC or the mount's options. */
  public void syncAsAsked(int writeFlags) throws ErrnoException {
    if ((writeFlags & Flags.O_SYNC) != 0) {
      Io.sync(fd, (writeFlags & Flags.O_SYNC) != Flags.O_SYNC);
    }
  }

  /** Where the last append, which was of this size, landed; -1 if that cannot be told. */
  public long offsetOfAppend(long size) {
    try {
      return seek(0, Io.SEEK_CUR) - size;
    } catch (ErrnoException e) {
      return -1;
    }
  }

  /**
   * The entries of a directory from an offset on: about so many bytes of them, and none at its end.
   */
  public synchronized List<Directories.Entry> entriesFrom(long offset, int bytes)
      throws ErrnoException {
    if (offset != 0 && offset != endOffset) {
      for (int i = 0; i < batch.size(); i++) {
        if (offset == (i == 0 ? batchOffset : batch.get(i - 1).next())) {
          return batch.subList(i, batch.size());
        }
      }
    }
    if (offset == 0 || offset != endOffset) {
      Io.seek(fd, offset, Io.SEEK_SET);
    }
    batchOffset = offset;
    endOffset = offset;
    batch = List.of();
    batch = Directories.readBatch(fd, bytes);
    if (!batch.isEmpty()) {
      endOffset = batch.get(batch.size() - 1).next();
    }
    return batch;
  }

  public long seek(long offset, int whence) throws ErrnoException {
    return Io.seek(fd, offset, whence);
  }

  @Override
  public void close() {
    fd.close();
  }
}
