package whofs.source.notify.tree;

import whofs.event.Ownership;

/**
 * A file's state at one stat.
 *
 * @param modified the mtime in nanoseconds
 * @param tail a hash of its last bytes, or 0 if they were not read
 * @param ownChanges the count of changes that a whofs mount over the file had made
 */
public record FileSnapshot(
    long device,
    long inode,
    long links,
    long size,
    long modified,
    Ownership ownership,
    int tail,
    int ownChanges) {
  /** Returns this snapshot with size 0, as the file was when it had just been created. */
  public FileSnapshot emptied() {
    return new FileSnapshot(device, inode, links, 0, modified, ownership, 0, ownChanges);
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
        later.modified,
        attributes ? later.ownership : ownership,
        sized.tail,
        sized.ownChanges);
  }
}
