package whofs.report;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The values of {@code --by}: what the rows under one heading share. */
public enum Grouping {
  FILE,
  PROCESS,
  HOST;

  private static final class Group {
    final List<Row> rows = new ArrayList<>(1);
    final Totals totals = new Totals();
  }

  /** A pair with only the shared parts. */
  Pair shared(Pair pair) {
    return switch (this) {
      case FILE -> new Pair(null, pair.path(), null, 0);
      case PROCESS -> new Pair(null, "", pair.comm(), pair.uid());
      case HOST -> new Pair(pair.host(), "", null, 0);
    };
  }

  /** Brings ranked rows together, and ranks the groups by their sums. */
  List<List<Row>> group(List<Row> ranked) {
    Map<Pair, Group> groups = new LinkedHashMap<>();
    for (Row row : ranked) {
      Group group = groups.computeIfAbsent(shared(row.pair), unused -> new Group());
      group.rows.add(row);
      group.totals.addRankOf(row.totals);
    }
    return groups.values().stream()
        .sorted((a, b) -> Totals.rank(a.totals, b.totals))
        .map(group -> group.rows)
        .toList();
  }
}
