package whofs.backing;

import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.MountTable;
import whofs.linux.Mounts;
import whofs.process.Proc;
import whofs.text.PathNames;

/** The real directory, held by a descriptor from before it was covered. */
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

  /** On a mount of its own, fanotify can tell the server's traffic from everyone else's. */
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

  /** Closing it does nothing. */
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

  /** The absolute name that an open file has now, or had last. */
  public String lastPathOf(Fd file) {
    try {
      String link = Proc.withoutDeletedMark(file.path());
      // A file that was opened by handle may show as the root, for lack of any name.
      return PathNames.isWithin(link, rootLink) && !link.equals(rootLink)
          ? PathNames.rebase(link, rootLink, path)
          : PathNames.join(path, "?");
    } catch (ErrnoException e) {
      return PathNames.join(path, "?");
    }
  }
}
