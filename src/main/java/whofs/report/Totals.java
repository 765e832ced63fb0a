package whofs.report;

import java.util.List;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.text.Amounts;

/** The sums of one row, or of a group of rows. */
final class Totals {

  long writes;
  long bytesWritten;
  long unsizedWrites;

  /** How much the file grew through writes that have no size in the log. */
  long bytesGrown;

  /** The writes for which neither the size nor the growth is known. */
  long unmeasuredWrites;

  /** The space that fallocate took. Writes usually go on to fill it, so the two are not added. */
  long bytesAllocated;

  long sharedWrites;
  long deletedWrites;
  long reads;
  long bytesRead;
  long failures;
  long unfinished;
  private long allChanges;
  private long @Nullable [] changes;

  void add(Event event) {
    if (event.failed()) {
      failures++;
    } else if (event.op() == Operation.WRITE) {
      writes++;
      bytesGrown = Amounts.sum(bytesGrown, Math.max(event.effect().grew(), 0));
      unmeasuredWrites += event.bytesWritten() == Event.UNKNOWN ? 1 : 0;
      sharedWrites += event.effect().grewTogether() == Event.UNKNOWN ? 0 : 1;
      deletedWrites += event.effect().deleted() ? 1 : 0;
      unsizedWrites += event.size() == Event.UNKNOWN ? 1 : 0;
      bytesWritten = Amounts.sum(bytesWritten, Math.max(event.size(), 0));
    } else if (event.op() == Operation.FALLOCATE && event.bytesWritten() > 0) {
      writes++;
      bytesAllocated = Amounts.sum(bytesAllocated, event.bytesWritten());
    } else if (event.op() == Operation.READ) {
      reads++;
      bytesRead = Amounts.sum(bytesRead, Math.max(event.size(), 0));
    } else {
      add(Change.of(event.op()));
    }
  }

  void add(@Nullable Change change) {
    if (change != null) {
      changes = changes == null ? new long[Change.ALL.size()] : changes;
      changes[change.index()]++;
      allChanges++;
    }
  }

  /** Adds only those sums of {@code other} that {@link #rank} compares. */
  void addRankOf(Totals other) {
    writes += other.writes;
    bytesWritten = Amounts.sum(bytesWritten, other.bytes());
    allChanges += other.allChanges;
    reads += other.reads;
    bytesRead = Amounts.sum(bytesRead, other.bytesRead);
    failures += other.failures;
  }

  long bytes() {
    return Math.max(Amounts.sum(bytesWritten, bytesGrown), bytesAllocated);
  }

  long count(Change change) {
    return changes == null ? 0 : changes[change.index()];
  }

  /** Writers come first, biggest first; then those who changed something; then readers. */
  static int rank(Totals a, Totals b) {
    int order = Long.compare(b.bytes(), a.bytes());
    order = order != 0 ? order : Long.compare(b.writes, a.writes);
    order = order != 0 ? order : Long.compare(b.allChanges, a.allChanges);
    order = order != 0 ? order : Long.compare(b.bytesRead, a.bytesRead);
    order = order != 0 ? order : Long.compare(b.reads, a.reads);
    return order != 0 ? order : Long.compare(b.failures, a.failures);
  }

  /** What a report counts besides reads and writes. */
  enum Change {
    CREATED("created", "creates"),
    TRUNCATED("truncated", "truncates"),
    RENAMED("renamed", "renames"),
    RENAMED_ONTO("renamed onto", "renames_onto"),
    DELETED("deleted", "deletes"),
    ATTRIBUTES("attributes set", "attribute_changes");

    static final List<Change> ALL = List.of(values());

    final String words;
    final String field;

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
