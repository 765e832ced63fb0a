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
   * The caller's open flags that are passed on to the real file. O_DIRECT is left out because the
   * buffers that requests arrive in are not aligned for it. O_SYNC is left out because a failed
   * sync must be distinguished from a failed write, which is retried.
   */
  private static final int CARRIED_FLAGS = O_ACCMODE | O_APPEND | O_NOATIME | Flags.O_NONBLOCK;

  private final Fd fd;
  private final boolean synchronous;
  private final int access;
  private int flags;

  /** The last batch of directory entries read, which started at {@code batchOffset}. */
  private List<Directories.Entry> batch = List.of();

  private long batchOffset;

  /** The directory offset of the real descriptor, just past {@code batch}. */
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

  /**
   * Creates and opens a file. If the name exists and O_EXCL is not given, the open follows no
   * symlink and does not block on a FIFO.
   */
  public static BackingFile create(Fd directory, String name, int flags, int mode)
      throws ErrnoException {
    int creating =
        (flags & (CARRIED_FLAGS | Flags.O_EXCL | Flags.O_TRUNC))
            | Flags.O_CREAT
            | Flags.O_NOFOLLOW
            | Flags.O_NONBLOCK;
    return new BackingFile(directory.open(name, creating, mode), flags);
  }

  /**
   * Creates a file with O_TMPFILE. Unless the flags include O_EXCL, the file can later be linked to
   * a name.
   */
  public static BackingFile createTmpfile(Fd directory, int flags, int mode) throws ErrnoException {
    int creating = (flags & (CARRIED_FLAGS | Flags.O_EXCL)) | Flags.O_TMPFILE;
    return new BackingFile(directory.open(".", creating, mode), flags);
  }

  /** Adds a reference, which its holder must close too. */
  public BackingFile share() {
    fd.share();
    return this;
  }

  public Fd fd() {
    return fd;
  }

  /**
   * Writes at an offset, or appends. An append goes to the real end of the file, because the given
   * offset is out of date if someone has written to the file without going through the mount.
   * O_APPEND is set or cleared for each write: the caller can change the flag with fcntl, and the
   * pages of a shared mapping are never appended.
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

  /**
   * Returns the offset at which the last append, of {@code size} bytes, began; -1 if lseek fails.
   */
  public long offsetOfAppend(long size) {
    try {
      return seek(0, Io.SEEK_CUR) - size;
    } catch (ErrnoException e) {
      return -1;
    }
  }

  /**
   * Returns about {@code bytes} bytes of directory entries from an offset on, and none at the end
   * of the directory.
   *
   * <p>The directory is read a batch at a time, so that its size costs no memory. The kernel may
   * take only part of a batch and ask for the rest again, which is then served from the saved
   * batch. Seeking back instead would skip entries wherever an offset is a position that deletions
   * shift, as on ramfs and older tmpfs.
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
