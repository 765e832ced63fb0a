package whofs.totals;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.text.Amounts;

/** The sums of one row, or of a group of rows. */
public final class Totals {

  public long calls;
  public long syncs;
  public long slowestMicros = Event.UNKNOWN;
  public long writes;
  public long bytesWritten;
  public long unsizedWrites;

  /** How much the file grew through writes that have no size in the log. */
  public long bytesGrown;

  /** The writes for which neither the size nor the growth is known. */
  public long unmeasuredWrites;

  /** The space that fallocate took. Writes usually go on to fill it, so the two are not added. */
  public long bytesAllocated;

  /** The parts of the bytes written and read that come from a process's own I/O counters. */
  public long bytesEstimated;

  public long bytesReadEstimated;
  private boolean hasUnsizedRewrite;
  public long sharedWrites;
  public long deletedWrites;
  public long reads;
  public long bytesRead;
  public long failures;
  public long unfinished;
  private long allChanges;
  private long @Nullable [] changes;

  public void add(Event event) {
    long count = event.calls();
    long size = Math.max(event.size(), 0);
    long estimated = event.origin().via() == Via.COUNTERS ? size : 0;
    calls += count;
    slowestMicros = Math.max(slowestMicros, event.tookMicros());
    if (event.failed()) {
      failures += count;
    } else if (event.op() == Operation.WRITE) {
      addWrites(event, count);
      bytesWritten = Amounts.sum(bytesWritten, size);
      bytesEstimated += estimated;
    } else if (event.op() == Operation.FALLOCATE && event.bytesWritten() > 0) {
      writes++;
      bytesAllocated = Amounts.sum(bytesAllocated, event.bytesWritten());
    } else if (event.op() == Operation.READ) {
      reads += count;
      bytesRead = Amounts.sum(bytesRead, size);
      bytesReadEstimated += estimated;
    } else if (event.op() == Operation.FSYNC || event.op() == Operation.FSYNCDIR) {
      syncs += count;
    } else {
      add(Change.of(event.op()));
    }
  }

  private void addWrites(Event event, long count) {
    Effect effect = event.effect();
    writes += count;
    bytesGrown = Amounts.sum(bytesGrown, Math.max(effect.grew(), 0));
    unmeasuredWrites += event.bytesWritten() == Event.UNKNOWN ? count : 0;
    sharedWrites += effect.grewTogether() == Event.UNKNOWN ? 0 : count;
    deletedWrites += effect.deleted() ? count : 0;
    if (event.size() == Event.UNKNOWN) {
      unsizedWrites += count;
      hasUnsizedRewrite |= effect.placement() == Effect.Placement.REWRITTEN;
    }
  }

  public void add(@Nullable Change change) {
    if (change != null) {
      changes = changes == null ? new long[Change.ALL.size()] : changes;
      changes[change.index()]++;
      allChanges++;
    }
  }

  /**
   * Adds the sums of another file, but for the count of each kind of change. Space that fallocate
   * took and no write filled then counts as growth.
   */
  public void addAll(Totals other) {
    calls += other.calls;
    writes += other.writes;
    bytesWritten = Amounts.sum(bytesWritten, other.bytesWritten);
    bytesGrown = Amounts.sum(bytesGrown, other.bytes() - other.bytesWritten);
    bytesEstimated += other.bytesEstimated;
    unsizedWrites += other.unsizedWrites;
    unmeasuredWrites += other.unmeasuredWrites;
    hasUnsizedRewrite |= other.hasUnsizedRewrite;
    sharedWrites += other.sharedWrites;
    deletedWrites += other.deletedWrites;
    reads += other.reads;
    bytesRead = Amounts.sum(bytesRead, other.bytesRead);
    bytesReadEstimated += other.bytesReadEstimated;
    syncs += other.syncs;
    slowestMicros = Math.max(slowestMicros, other.slowestMicros);
    allChanges += other.allChanges;
    failures += other.failures;
  }

  /** Whether a file was read, changed or synced, and not just opened or looked at. */
  boolean hasUse() {
    return writes + reads + syncs + allChanges > 0 || bytesWritten > 0 || bytesRead > 0;
  }

  /** Whether more may have been written than {@link #bytes} says. */
  public boolean isLowerBound() {
    return unmeasuredWrites > 0 || hasUnsizedRewrite;
  }

  public long bytes() {
    return Math.max(Amounts.sum(bytesWritten, bytesGrown), bytesAllocated);
  }

  public long count(Change change) {
    return changes == null ? 0 : changes[change.index()];
  }

  /** Writers come first, biggest first; then those who changed something; then readers. */
  public static int rank(Totals a, Totals b) {
    int order = Long.compare(b.bytes(), a.bytes());
    order = order != 0 ? order : Long.compare(b.writes, a.writes);
    order = order != 0 ? order : Long.compare(b.allChanges, a.allChanges);
    order = order != 0 ? order : Long.compare(b.bytesRead, a.bytesRead);
    order = order != 0 ? order : Long.compare(b.reads, a.reads);
    return order != 0 ? order : Long.compare(b.failures, a.failures);
  }

  /** What a report counts besides reads and writes. */
  public enum Change {
    CREATED("created", "creates"),
    TRUNCATED("truncated", "truncates"),
    RENAMED("renamed", "renames"),
    RENAMED_ONTO("renamed onto", "renames_onto"),
    DELETED("deleted", "deletes"),
    ATTRIBUTES("attributes set", "attribute_changes");

    public static final List<Change> ALL = List.of(values());

    public final String words;
    public final String field;

    Change(String words, String field) {
      this.words = words;
      this.field = field;
    }

    @SuppressWarnings("EnumOrdinal") // An EnumMap for each of a million rows is too heavy.
    int index() {
      return ordinal();
    }

    static @Nullable Change of(Operation op) {
      return switch (op) {
        case CREATE, MKNOD, MKDIR, SYMLINK, LINK -> CREATED;
        case TRUNCATE -> TRUNCATED;
        case RENAME -> RENAMED;
        case UNLINK, RMDIR -> DELETED;
        case CHMOD, CHOWN, UTIMENS, SETATTR, SETXATTR, REMOVEXATTR -> ATTRIBUTES;
        default -> null;
      };
    }
  }
}
