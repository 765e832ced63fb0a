package whofs.report;

import java.util.Comparator;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Identifies a row by file and program, where a program is a comm and a uid. The label is the host,
 * script or unit if rows are split by that, and otherwise null.
 */
record RowKey(@Nullable String label, String path, @Nullable String comm, long uid)
    implements Comparable<RowKey> {
  private static final Comparator<@Nullable String> NAMES =
      Comparator.nullsLast(Comparator.<String>naturalOrder());

  @Override
  public int compareTo(RowKey other) {
    int order = path.compareTo(other.path);
    order = order != 0 ? order : NAMES.compare(comm, other.comm);
    order = order != 0 ? order : Long.compare(uid, other.uid);
    return order != 0 ? order : NAMES.compare(label, other.label);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof RowKey key
        && uid == key.uid
        && path.equals(key.path)
        && Objects.equals(comm, key.comm)
        && Objects.equals(label, key.label);
  }

  @Override
  public int hashCode() {
    int program = Objects.hashCode(comm) * 31 + Long.hashCode(uid);
    return (program * 31 + Objects.hashCode(label)) * 1_000_003 + path.hashCode();
  }
}
