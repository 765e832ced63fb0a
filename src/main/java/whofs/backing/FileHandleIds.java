package whofs.backing;

import org.jspecify.annotations.Nullable;
import whofs.backing.Impersonator.Rights;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FileHandle;
import whofs.linux.Flags;
import whofs.linux.Stat;

/**
 * Packs a file's real handle into a 64-bit FUSE node id, so that the file can be opened from the id
 * alone: after a rename that bypassed the mount, after the kernel has forgotten the node, and in a
 * later mount. The packing works because, within one mount of the usual filesystems, handles differ
 * only in a 32-bit inode number and a 32-bit generation. Opening by handle needs
 * CAP_DAC_READ_SEARCH.
 */
public final class FileHandleIds {
  /**
   * The id of a file whose handle cannot be packed. The low 32 bits of a packed id are the inode
   * number, which is never 0.
   */
  public static final long NONE = 0;

  private final @Nullable Layout layout;

  /**
   * The root's handle as a template, and the offsets in it of the inode number and the generation.
   */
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

  /**
   * Whether a node id was packed from a handle. The id 1 never is: FUSE reserves it for the root
   * (FUSE_ROOT_ID).
   */
  public static boolean isFromHandle(long id) {
    return (int) id != 0 && id != 1;
  }

  /**
   * Returns the id of the file that was just found at a name, or {@link #NONE} if the handle cannot
   * be packed or the name now has another inode. The empty name means the descriptor's own file.
   */
  public long of(Actor actor, Fd directory, String name, Stat found) {
    try {
      long id =
          layout == null
              ? NONE
              : layout.idOf(actor.query(Rights.READ_SEARCH, () -> FileHandle.of(directory, name)));
      return Integer.toUnsignedLong((int) id) == found.inode() ? id : NONE;
    } catch (ErrnoException e) {
      return NONE;
    }
  }

  /**
   * Opens the file of an id with O_PATH. Returns null if the file no longer exists or the id was
   * not packed from a handle.
   */
  public @Nullable Fd locate(Actor actor, long id) {
    Layout known = layout;
    if (known == null || !isFromHandle(id)) {
      return null;
    }
    try (Fd file =
        actor.query(Rights.READ_SEARCH, () -> known.handleOf(id).locate(known.mount()))) {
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
