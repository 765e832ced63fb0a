package whofs.backing;

import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.Mounts;
import whofs.process.Proc;
import whofs.text.PathNames;

/**
 * The real directory, reached through a descriptor that was opened before whofs mounted over it.
 */
public final class BackingTree {
  private final String path;
  private final Fd root;
  private final String rootLink;
  private final boolean privateCopy;
  private final Volumes volumes;
  private final FileHandleIds ids;

  public BackingTree(String path, MountTable table) throws ErrnoException {
    this.path = path;
    Fd directory = Fd.CWD.open(path, Flags.O_PATH | Flags.O_DIRECTORY);
    Fd copy = copyIfPermitted(directory);
    this.privateCopy = copy.number() != directory.number();
    if (privateCopy) {
      directory.close();
    }
    this.root = Fd.borrow(copy.number());
    this.rootLink = root.path();
    this.volumes = new Volumes(path, root.stat().device(), table);
    MountTable.Mount top = table.containing(path);
    this.ids = new FileHandleIds(root, top == null ? "" : top.type());
  }

  /**
   * Returns a detached copy of the directory's mounts, or without privilege the directory itself.
   * When the server works on a mount of its own, fanotify can distinguish the server's accesses
   * from everyone else's.
   */
  private static Fd copyIfPermitted(Fd directory) {
    try {
      return Mounts.privateCopy(directory);
    } catch (ErrnoException e) {
      return directory;
    }
  }

  /** The absolute path at which users see the directory. */
  public String path() {
    return path;
  }

  /**
   * An O_PATH descriptor for the directory. The descriptor is borrowed, so closing it does nothing.
   */
  public Fd root() {
    return root;
  }

  public boolean isPrivateCopy() {
    return privateCopy;
  }

  public FileHandleIds ids() {
    return ids;
  }

  public Volumes volumes() {
    return volumes;
  }

  /**
   * Returns the absolute path that an open file has now, or had when it was deleted. If the path is
   * unknown, returns the name "?" in the top directory.
   */
  public String lastPathOf(Fd file) {
    try {
      String link = Proc.withoutDeletedMark(file.path());
      // A file that was opened by handle has no dentry name, and its link in /proc may read as the
      // root.
      return PathNames.isWithin(link, rootLink) && !link.equals(rootLink)
          ? PathNames.rebase(link, rootLink, path)
          : PathNames.join(path, "?");
    } catch (ErrnoException e) {
      return PathNames.join(path, "?");
    }
  }
}
