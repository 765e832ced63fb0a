package whofs.totals;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Holds rows of sums by key, and picks the top rows. The number of rows can be bounded. */
public final class Ranking<R> {
  private final Map<RowKey, R> rows = new HashMap<>();
  private final Comparator<R> highestFirst;
  private final int capacity;
  private final Supplier<Collection<R>> survivors;
  private boolean hasForgotten;

  /** Creates an unbounded ranking, which keeps every row and so has exact sums. */
  public Ranking(Comparator<R> highestFirst) {
    this(highestFirst, Integer.MAX_VALUE, List::of);
  }

  /**
   * Creates a bounded ranking. On reaching {@code capacity} it evicts all rows but the {@code
   * survivors}.
   */
  Ranking(Comparator<R> highestFirst, int capacity, Supplier<Collection<R>> survivors) {
    this.highestFirst = highestFirst;
    this.capacity = capacity;
    this.survivors = survivors;
  }

  public @Nullable R get(RowKey key) {
    return rows.get(key);
  }

  /** Adds the row for a key that has none, and returns it. */
  public R add(RowKey key, R row) {
    if (rows.size() >= capacity) {
      rows.values().retainAll(new HashSet<>(survivors.get()));
      hasForgotten = true;
    }
    rows.put(key, row);
    return row;
  }

  public Collection<R> rows() {
    return rows.values();
  }

  /**
   * Whether rows have been evicted. Sums may then be too low, since an evicted row restarts from
   * zero.
   */
  boolean hasForgotten() {
    return hasForgotten;
  }

  /** The top {@code limit} rows, in rank order. A heap of that size avoids sorting all rows. */
  public List<R> top(int limit) {
    Collection<R> chosen = rows.values();
    if (limit < rows.size()) {
      PriorityQueue<R> lowestFirst = new PriorityQueue<>(highestFirst.reversed());
      for (R row : rows.values()) {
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
