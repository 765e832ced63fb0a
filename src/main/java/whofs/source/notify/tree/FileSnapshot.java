package whofs.source.notify.tree;

import whofs.event.Ownership;

/**
 * A file's state at one stat.
 *
 * @param allocated the bytes of storage that it takes
 * @param modified the mtime in nanoseconds
 * @param tail a hash of its last bytes, or 0 if they were not read
 * @param ownChanges the count of changes that a whofs mount over the file had made
 */
public record FileSnapshot(
    long device,
    long inode,
    long links,
    long size,
    long allocated,
    long modified,
    Ownership ownership,
    int tail,
    int ownChanges) {
  /** Small files can lie in their inode, and a last block can be unallocated for a moment. */
  private static final long MIN_HOLE = 64 << 10;

  /** Whether the file's size has outrun its storage since an earlier snapshot. */
  public boolean hasNewHoleSince(FileSnapshot earlier) {
    return size - allocated - Math.max(0, earlier.size - earlier.allocated) > MIN_HOLE;
  }

  /** Returns this snapshot with size 0, as the file was when it had just been created. */
  public FileSnapshot emptied() {
    return new FileSnapshot(device, inode, links, 0, 0, modified, ownership, 0, ownChanges);
  }

  /**
   * Returns this snapshot updated from a later one. The size is taken only if a notification has
   * reported a write ({@code contents}), and the ownership only if one has reported {@code
   * attributes}. Other changes are left for their own notifications to show.
   */
  public FileSnapshot updated(FileSnapshot later, boolean contents, boolean attributes) {
    FileSnapshot sized = contents ? later : this;
    return new FileSnapshot(
        device,
        inode,
        later.links,
        sized.size,
        sized.allocated,
        later.modified,
        attributes ? later.ownership : ownership,
        sized.tail,
        sized.ownChanges);
  }
}
