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

/** Rows of sums by key, of which the highest can be picked. Its size can be bounded. */
public final class Ranking<R> {
  private final Map<RowKey, R> rows = new HashMap<>();
  private final Comparator<R> highestFirst;
  private final int capacity;
  private final Supplier<Collection<R>> survivors;
  private boolean hasForgotten;

  /** One that keeps every row, and so has exact sums. */
  public Ranking(Comparator<R> highestFirst) {
    this(highestFirst, Integer.MAX_VALUE, List::of);
  }

  /** When it is full, it forgets all rows but the {@code survivors}. */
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

  /** Whether sums may be too low, since a row that was forgotten starts again from nothing. */
  boolean hasForgotten() {
    return hasForgotten;
  }

  /** The highest rows, in rank. A heap spares it the sorting of all. */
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
