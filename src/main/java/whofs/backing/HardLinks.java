package whofs.backing;

import java.util.ArrayList;
import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.error.Debug;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Inotify;
import whofs.linux.Notification;

/**
 * Decides whether two names with the same inode number are the same file. In the lower layer of an
 * overlay without the index feature they are not: the first write copies up only one of the links.
 */
public final class HardLinks {
  private final Volumes volumes;
  private final @Nullable Inotify inotify;

  public HardLinks(Volumes volumes) {
    this.volumes = volumes;
    this.inotify = volumes.hasOverlay() ? newInotify() : null;
  }

  private static @Nullable Inotify newInotify() {
    try {
      return new Inotify();
    } catch (ErrnoException e) {
      Debug.note("no inotify instance, so hard links on an overlay count as separate files");
      return null;
    }
  }

  /**
   * Whether {@code known} and a second file with the same inode number are the same file. The
   * second file is {@code name} in {@code base}, or with the empty name {@code base} itself.
   */
  public boolean areOneFile(Actor actor, long directoryDevice, Fd known, Fd base, String name)
      throws ErrnoException {
    if (!volumes.isOverlay(directoryDevice)) {
      return true;
    }
    try (Fd found =
        name.isEmpty() ? base.share() : actor.query(Rights.READ_SEARCH, () -> base.locate(name))) {
      return actor.query(Rights.READ_SEARCH, () -> haveOneKernelInode(known, found));
    }
  }

  /**
   * Whether two descriptors refer to the same inode in the kernel. An overlay gives a separate
   * inode to each link that a copy-up could split off ({@code ovl_hash_bylower}). stat hides the
   * difference, but inotify returns one watch descriptor per inode.
   */
  private synchronized boolean haveOneKernelInode(Fd one, Fd other) throws ErrnoException {
    if (inotify == null) {
      return false;
    }
    String first = inotify.watch(one, Notification.DELETE_SELF);
    try {
      String second = inotify.watch(other, Notification.DELETE_SELF);
      inotify.unwatch(second);
      return first.equals(second);
    } finally {
      inotify.unwatch(first);
      // Discards the IN_IGNORED event that each removed watch queues, or these would pile up.
      inotify.read(new ArrayList<>());
    }
  }
}
