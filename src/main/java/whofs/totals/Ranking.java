package whofs.totals;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;

/** Picks the top rows of a table. */
public final class Ranking {
  private Ranking() {}

  /** The top {@code limit} rows, in rank order. A heap of that size avoids sorting all rows. */
  public static <R> List<R> top(Collection<R> rows, Comparator<R> highestFirst, int limit) {
    Collection<R> chosen = rows;
    if (limit < rows.size()) {
      PriorityQueue<R> lowestFirst = new PriorityQueue<>(highestFirst.reversed());
      for (R row : rows) {
        if (lowestFirst.size() < limit) {
          lowestFirst.add(row);
        } else if (highestFirst.compare(row, lowestFirst.element()) < 0) {
          lowestFirst.remove();
          lowestFirst.add(row);
        }
      }
      chosen = lowestFirst;
    }
    List<R> top = new ArrayList<>(chosen);
    top.sort(highestFirst);
    return top;
  }
}
