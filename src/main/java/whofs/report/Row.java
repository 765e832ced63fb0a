package whofs.report;

import org.jspecify.annotations.Nullable;
import whofs.totals.RowKey;

/** What one program did to one file. */
final class Row {
  final RowKey key;
  final Totals totals = new Totals();
  final Pids pids = new Pids();
  final Activity activity = new Activity();

  /** Whether some event came from another host, whose uids this host's names do not fit. */
  boolean remote;

  /** Only while logs are followed, and once it has written lately. */
  @Nullable Rate rate;

  Row(RowKey key) {
    this.key = key;
  }

  static int rank(Row a, Row b) {
    int order = Totals.rank(a.totals, b.totals);
    return order != 0 ? order : a.key.compareTo(b.key);
  }
}
