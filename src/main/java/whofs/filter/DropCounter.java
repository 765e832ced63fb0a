package whofs.filter;

import static whofs.text.Escapes.escape;

import java.util.Comparator;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.text.PathNames;

/** Applies a filter and, until an event passes, counts what each of its rules has dropped. */
public final class DropCounter implements Predicate<Event> {
  private final EventFilter filter;
  private final IdentityHashMap<EventFilter.Rule, long[]> dropped = new IdentityHashMap<>();
  private volatile boolean keptAny;
  private @Nullable String commonPath;

  public DropCounter(EventFilter filter) {
    this.filter = filter;
  }

  @Override
  public boolean test(Event event) {
    EventFilter.Rule rejecting = filter.firstRejecting(event);
    if (!keptAny
        && event.op() != Operation.LOST
        && (rejecting == null || rejecting.label() != null)) {
      count(rejecting, event.path());
    }
    return rejecting == null;
  }

  /**
   * Says which rules dropped how many events. Returns null if an event was kept, or if no event
   * came.
   */
  public synchronized @Nullable String explanation() {
    if (keptAny || dropped.isEmpty()) {
      return null;
    }
    return dropped.entrySet().stream()
        .sorted(
            Comparator.<Map.Entry<EventFilter.Rule, long[]>>comparingLong(
                    each -> -each.getValue()[0])
                .thenComparing(each -> String.valueOf(each.getKey().label())))
        .map(each -> describe(each.getKey(), each.getValue()[0]))
        .collect(Collectors.joining("; ", "no event passed the filters: ", ""));
  }

  private synchronized void count(EventFilter.@Nullable Rule rejecting, String path) {
    if (rejecting == null) {
      keptAny = true;
      return;
    }
    dropped.computeIfAbsent(rejecting, rule -> new long[1])[0]++;
    String common = commonPath == null ? path : commonPath;
    while (!common.equals("/") && !PathNames.isWithin(path, common)) {
      common = PathNames.parent(common);
    }
    commonPath = common;
  }

  private String describe(EventFilter.Rule rule, long count) {
    String text = rule.label() + " dropped " + count;
    Predicate<String> paths = rule.paths();
    if (paths == null || commonPath == null) {
      return text;
    }
    String highest = null;
    for (String above = commonPath; !above.equals("/"); above = PathNames.parent(above)) {
      highest = paths.test(above) ? above : highest;
    }
    return highest == null || highest.equals(commonPath)
        ? text
        : text
            + ", since it also matches "
            + escape(highest)
            + ", which is above them all (to leave out less, give an absolute path)";
  }
}
