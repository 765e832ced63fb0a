package whofs.source.notify.tree;

import whofs.event.Ownership;

/**
 * A file at one moment.
 *
 * @param modified in nanoseconds
 * @param tail a hash of its last bytes, or 0 if they were not read
 * @param ownChanges how many changes a mount over it had made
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
  /** As it was when it had just been made. */
  public FileSnapshot emptied() {
    return new FileSnapshot(device, inode, links, 0, modified, ownership, 0, ownChanges);
  }

  /** Takes from a later look what the notifications so far account for. */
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
