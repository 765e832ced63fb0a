package whofs.event;

import org.jspecify.annotations.Nullable;

/**
 * What an operation did to its file, as far as its source can tell. A number that it cannot is
 * {@link Event#UNKNOWN}.
 *
 * @param grew the bytes by which a write without a size made the file longer
 * @param grewTogether the growth since the last look, where other processes wrote too
 * @param deleted the file that was written to has no name any more
 * @param replaced whether the new name of a rename was another file's
 */
public record Effect(
    long grew,
    long grewTogether,
    Placement placement,
    boolean deleted,
    @Nullable Boolean replaced,
    @Nullable Ownership before,
    @Nullable Ownership after) {
  public static final Effect NONE =
      new Effect(Event.UNKNOWN, Event.UNKNOWN, Placement.UNKNOWN, false, null, null, null);
  public static final Effect APPEND = NONE.placed(Placement.APPENDED);

  /** Where a write went. */
  public enum Placement {
    UNKNOWN,
    APPENDED,
    /** The file was cut, or its end is no longer what it was. */
    REWRITTEN
  }

  public static Effect ofGrowth(long grew, long grewTogether) {
    return new Effect(grew, grewTogether, Placement.UNKNOWN, false, null, null, null);
  }

  public Effect placed(Placement where) {
    return new Effect(grew, grewTogether, where, deleted, replaced, before, after);
  }

  public Effect onDeleted(boolean isDeleted) {
    return new Effect(grew, grewTogether, placement, isDeleted, replaced, before, after);
  }

  public Effect replacing(@Nullable Boolean replaces) {
    return new Effect(grew, grewTogether, placement, deleted, replaces, before, after);
  }

  public Effect changing(@Nullable Ownership from, @Nullable Ownership to) {
    return new Effect(grew, grewTogether, placement, deleted, replaced, from, to);
  }
}
