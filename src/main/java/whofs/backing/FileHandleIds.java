package whofs.backing;

import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FileHandle;
import whofs.linux.Flags;
import whofs.linux.Stat;

/**
 * Packs a file's real handle into 64 bits, so that a node id leads to its file without a name:
 * after a rename behind the mount's back, after the kernel has forgotten it, and in a later mount.
 * Within one mount of the usual filesystems, handles differ only in an inode number and a
 * generation. It takes privilege.
 */
public final class FileHandleIds {
  /** For a file that has none. Since no inode has the number 0, the low half of an id never is. */
  public static final long NONE = 0;

  private final @Nullable Layout layout;

  private record Layout(Fd mount, FileHandle template, int inodeAt, int generationAt) {
    FileHandle handleOf(long id) {
      return template.withInt(inodeAt, (int) id).withInt(generationAt, (int) (id >>> Integer.SIZE));
    }

    long idOf(FileHandle handle) {
      if (handle.size() != template.size()) {
        return NONE;
      }
      long id =
          (long) handle.intAt(generationAt) << Integer.SIZE
              | Integer.toUnsignedLong(handle.intAt(inodeAt));
      return handleOf(id).isSameAs(handle) ? id : NONE;
    }
  }

  FileHandleIds(Fd root, String filesystemType) {
    this.layout = layoutOf(root, filesystemType);
  }

  /** The id 1 is the kernel's for the root. */
  public static boolean isFromHandle(long id) {
    return (int) id != 0 && id != 1;
  }

  /**
   * The id of the file that was just found at a name; the empty name means the descriptor's own.
   */
  public long of(Actor actor, Fd directory, String name, Stat found) {
    try {
      long id =
          layout == null
              ? NONE
              : layout.idOf(actor.query(Rights.LOOK, () -> FileHandle.of(directory, name)));
      return Integer.toUnsignedLong((int) id) == found.inode() ? id : NONE;
    } catch (ErrnoException e) {
      return NONE;
    }
  }

  /** Returns null if there is no such file any more. */
  public @Nullable Fd locate(Actor actor, long id) {
    Layout known = layout;
    if (known == null || !isFromHandle(id)) {
      return null;
    }
    try (Fd file = actor.query(Rights.LOOK, () -> known.handleOf(id).locate(known.mount()))) {
      return file.stat().links() > 0 ? file.share() : null;
    } catch (ErrnoException e) {
      return null;
    }
  }

  private static @Nullable Layout layoutOf(Fd root, String filesystemType) {
    try (Fd mount = root.reopen(Flags.O_RDONLY)) {
      FileHandle handle = FileHandle.of(root, "");
      handle.locate(mount).close();
      int last = handle.size() - Integer.BYTES;
      return switch (filesystemType) {
        case "ext2", "ext3", "ext4", "f2fs", "xfs", "btrfs" ->
            new Layout(mount.share(), handle, 0, last);
        case "tmpfs" -> new Layout(mount.share(), handle, Integer.BYTES, 0);
        default -> null;
      };
    } catch (ErrnoException e) {
      return null;
    }
  }
}
