package whofs.fuse.refusals;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import whofs.fuse.nodes.Node;

/**
 * Remembers each thread's last two lookups, which for a rename are its old and its new name, and
 * whether the thread has just been refused.
 */
final class RecentLookups {
  private static final long MAX_AGE = TimeUnit.MINUTES.toNanos(1);
  private static final long JUST_NOW = TimeUnit.SECONDS.toNanos(1);

  private final Map<Integer, LastTwo> byThread = new ConcurrentHashMap<>();
  private final Map<Integer, Long> refusedAt = new ConcurrentHashMap<>();

  record LastTwo(
      RefusalPredictor.@Nullable Lookup before, RefusalPredictor.Lookup last, long time) {
    boolean touches(Node node) {
      return last.touches(node) || (before != null && before.touches(node));
    }
  }

  LastTwo add(int tid, RefusalPredictor.Lookup lookup) {
    LastTwo earlier = byThread.get(tid);
    LastTwo lookups =
        new LastTwo(earlier == null ? null : earlier.last(), lookup, System.nanoTime());
    byThread.put(tid, lookups);
    return lookups;
  }

  @Nullable LastTwo of(int tid) {
    return byThread.isEmpty() ? null : byThread.get(tid);
  }

  void end(int tid) {
    if (!byThread.isEmpty()) {
      byThread.remove(tid);
    }
  }

  void endInRefusal(int tid) {
    end(tid);
    refusedAt.put(tid, System.nanoTime());
  }

  boolean wasJustRefused(int tid) {
    return !refusedAt.isEmpty() && refusedAt.containsKey(tid);
  }

  void forgetOld() {
    refusedAt.values().removeIf(time -> System.nanoTime() - time > JUST_NOW);
    byThread.values().removeIf(lookups -> System.nanoTime() - lookups.time() > MAX_AGE);
  }
}
