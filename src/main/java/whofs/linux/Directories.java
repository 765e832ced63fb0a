package whofs.linux;

import java.util.ArrayList;
import java.util.List;

/** Lists and changes the names in a directory that is given by descriptor. */
public final class Directories {

  // struct linux_dirent64
  private static final int D_OFF = 8;
  private static final int D_RECLEN = 16;
  private static final int D_TYPE = 18;
  private static final int D_NAME = 19;
  private static final int TYPE_SHIFT = 12;

  /**
   * A name in a directory.
   *
   * @param type the S_IFMT bits, or 0 where the filesystem does not say
   * @param next the offset of the entry after this one
   */
  public record Entry(String name, long inode, int type, long next) {
    public boolean mayBeDirectory() {
      return type == Stat.S_IFDIR || type == 0;
    }

    boolean isDotOrDotDot() {
      return name.equals(".") || name.equals("..");
    }
  }

  private Directories() {}

  /**
   * Reads up to {@code bytes} of entries from the current offset, with one getdents64(2). Returns
   * an empty list at the end of the directory.
   */
  public static List<Entry> readBatch(Fd directory, int bytes) throws ErrnoException {
    long data = Scratch.data();
    long size =
        Syscall.GETDENTS64.call(directory.number(), data, Math.min(bytes, Scratch.DATA_SIZE));
    List<Entry> entries = new ArrayList<>();
    for (long at = data; at < data + size; at += Memory.getShort(at + D_RECLEN)) {
      int type = Memory.getByte(at + D_TYPE) << TYPE_SHIFT;
      entries.add(
          new Entry(
              Memory.getString(at + D_NAME), Memory.getLong(at), type, Memory.getLong(at + D_OFF)));
    }
    return entries;
  }

  /**
   * Returns every entry except "." and "..", from a descriptor that was just opened for reading.
   */
  public static List<Entry> list(Fd directory) throws ErrnoException {
    List<Entry> entries = new ArrayList<>();
    while (entries.addAll(readBatch(directory, Scratch.DATA_SIZE))) {
      // An empty batch marks the end.
    }
    entries.removeIf(Entry::isDotOrDotDot);
    return entries;
  }

  public static List<Entry> list(String path) throws ErrnoException {
    try (Fd directory = Fd.CWD.open(path, Flags.O_RDONLY | Flags.O_DIRECTORY)) {
      return list(directory);
    }
  }

  public static void makeNode(Fd directory, String name, int mode, long device)
      throws ErrnoException {
    Syscall.MKNODAT.call(directory.number(), Scratch.path(name), mode, device);
  }

  public static void makeDirectory(Fd directory, String name, int mode) throws ErrnoException {
    Syscall.MKDIRAT.call(directory.number(), Scratch.path(name), mode);
  }

  public static void makeSymlink(Fd directory, String name, String target) throws ErrnoException {
    Syscall.SYMLINKAT.call(Scratch.secondPath(target), directory.number(), Scratch.path(name));
  }

  public static void makeLink(Fd directory, String name, Fd existing) throws ErrnoException {
    long source = Scratch.secondPath(existing.procPath());
    Syscall.LINKAT.call(
        Flags.AT_FDCWD, source, directory.number(), Scratch.path(name), Flags.AT_SYMLINK_FOLLOW);
  }

  public static void remove(Fd directory, String name, boolean isDirectory) throws ErrnoException {
    Syscall.UNLINKAT.call(
        directory.number(), Scratch.path(name), isDirectory ? Flags.AT_REMOVEDIR : 0);
  }

  public static void rename(Fd from, String oldName, Fd to, String newName, int flags)
      throws ErrnoException {
    Syscall.RENAMEAT2.call(
        from.number(), Scratch.path(oldName), to.number(), Scratch.secondPath(newName), flags);
  }
}
