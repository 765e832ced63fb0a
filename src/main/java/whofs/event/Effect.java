package whofs.event;

import org.jspecify.annotations.Nullable;

/**
 * What an operation did to its file, as far as the event's source knows. A number that is not known
 * is {@link Event#UNKNOWN}.
 *
 * @param grew the bytes by which the file grew, for a write whose size is unknown; for fallocate,
 *     the space that it took
 * @param grewTogether the growth since the previous stat, if other processes wrote to the file too
 * @param deleted whether the file that was written to has been unlinked
 * @param replaced whether a rename overwrote an existing file; null if unknown
 * @param sizeBefore for a write whose offset is unknown, the file's size at the source's previous
 *     stat. It is not logged.
 */
public record Effect(
    long grew,
    long grewTogether,
    Placement placement,
    boolean deleted,
    @Nullable Boolean replaced,
    @Nullable Ownership before,
    @Nullable Ownership after,
    long sizeBefore) {
  public static final Effect NONE =
      new Effect(
          Event.UNKNOWN, Event.UNKNOWN, Placement.UNKNOWN, false, null, null, null, Event.UNKNOWN);
  public static final Effect APPEND = NONE.withPlacement(Placement.APPENDED);

  /** Where a write went. */
  public enum Placement {
    UNKNOWN,
    APPENDED,
    /** The file was truncated, or the bytes at its former end have changed. */
    REWRITTEN
  }

  public static Effect ofGrowth(long grew, long grewTogether) {
    return new Effect(
        grew, grewTogether, Placement.UNKNOWN, false, null, null, null, Event.UNKNOWN);
  }

  /**
   * The effect of a fallocate of {@code length} bytes, over which the file's blocks changed by
   * {@code taken} bytes. Any excess is the filesystem's own, or another writer's.
   */
  public static Effect ofAllocation(long taken, long length) {
    return ofGrowth(Math.max(0, Math.min(taken, length)), Event.UNKNOWN);
  }

  public Effect withPlacement(Placement where) {
    return new Effect(grew, grewTogether, where, deleted, replaced, before, after, sizeBefore);
  }

  public Effect withDeleted(boolean isDeleted) {
    return new Effect(
        grew, grewTogether, placement, isDeleted, replaced, before, after, sizeBefore);
  }

  public Effect withReplaced(@Nullable Boolean replaces) {
    return new Effect(grew, grewTogether, placement, deleted, replaces, before, after, sizeBefore);
  }

  public Effect withOwnership(@Nullable Ownership from, @Nullable Ownership to) {
    return new Effect(grew, grewTogether, placement, deleted, replaced, from, to, sizeBefore);
  }

  public Effect withSizeBefore(long size) {
    return new Effect(grew, grewTogether, placement, deleted, replaced, before, after, size);
  }
}
