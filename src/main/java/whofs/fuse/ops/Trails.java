package whofs.fuse.ops;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.fuse.nodes.Node;

/** The last two lookups of each thread, which for a rename are its two names. */
final class Trails {
  private static final long MAX_AGE = TimeUnit.MINUTES.toNanos(1);

  private final Map<Integer, Trail> byThread = new ConcurrentHashMap<>();

  record Trail(RefusalJudge.@Nullable Step before, RefusalJudge.Step last, long time) {
    boolean touches(Node node) {
      return last.touches(node) || (before != null && before.touches(node));
    }
  }

  void add(int tid, RefusalJudge.Step step) {
    Trail trail = byThread.get(tid);
    byThread.put(tid, new Trail(trail == null ? null : trail.last(), step, System.nanoTime()));
  }

  @Nullable Trail of(int tid) {
    return byThread.isEmpty() ? null : byThread.get(tid);
  }

  void end(int tid) {
    if (!byThread.isEmpty()) {
      byThread.remove(tid);
    }
  }

  void forgetOld() {
    byThread.values().removeIf(trail -> System.nanoTime() - trail.time() > MAX_AGE);
  }
}
