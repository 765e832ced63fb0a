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
 * Tells whether two names with one inode number are one file. They are not in the lower layer of an
 * overlay without an index, whose links come apart at the first write.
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

  /** The other file is at a name in {@code base}, or with the empty name is {@code base} itself. */
  public boolean areOneFile(Actor actor, long directoryDevice, Fd known, Fd base, String name)
      throws ErrnoException {
    if (!volumes.isOverlay(directoryDevice)) {
      return true;
    }
    try (Fd found =
        name.isEmpty() ? base.share() : actor.query(Rights.LOOK, () -> base.locate(name))) {
      return actor.query(Rights.LOOK, () -> haveOneKernelInode(known, found));
    }
  }

  /**
   * An overlay gives an inode of its own to each link that may come apart (ovl_hash_bylower). stat
   * hides that, but inotify has one watch for each inode.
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
      // The end of each watch is an event, which would pile up.
      inotify.read(new ArrayList<>());
    }
  }
}
