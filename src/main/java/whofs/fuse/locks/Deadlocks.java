package whofs.fuse.locks;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import whofs.fuse.wire.LockRequest;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;

/**
 * Detects deadlocks among callers that wait for POSIX locks. The kernel cannot: the real locks are
 * open file description (OFD) locks, for which it does no deadlock detection.
 */
final class Deadlocks {
  /** The same limit as the kernel's MAX_DEADLK_ITERATIONS. */
  private static final int LONGEST_CYCLE = 10;

  /** What each owner waits for. With several threads it can wait for several locks. */
  private final Map<Long, List<Wait>> byOwner = new ConcurrentHashMap<>();

  record Wait(long unique, LockedFile file, LockRequest request) {}

  /**
   * Records a wait, or throws EDEADLK if it closes a cycle. The first search holds no mount-wide
   * lock, so it delays no other wait.
   */
  void add(Wait wait) throws ErrnoException {
    byOwner.merge(
        wait.request().owner(),
        List.of(wait),
        (known, added) -> Stream.concat(known.stream(), added.stream()).toList());
    if (closesCycle(wait)) {
      // Two waits can close one cycle at the same moment, and only one of them must fail.
      synchronized (this) {
        if (closesCycle(wait)) {
          remove(wait);
          throw new ErrnoException(Errno.EDEADLK);
        }
      }
    }
  }

  void remove(Wait wait) {
    byOwner.computeIfPresent(
        wait.request().owner(),
        (owner, known) -> {
          List<Wait> left = known.stream().filter(each -> each.unique() != wait.unique()).toList();
          return left.isEmpty() ? null : left;
        });
  }

  /** A breadth-first search from the wait to its own owner, which visits each owner once. */
  private boolean closesCycle(Wait start) throws ErrnoException {
    Set<Long> visited = new HashSet<>();
    List<Wait> level = List.of(start);
    for (int depth = 0; depth < LONGEST_CYCLE && !level.isEmpty(); depth++) {
      List<Wait> next = new ArrayList<>();
      for (Wait wait : level) {
        for (long blocker : wait.file().blockersOf(wait.request())) {
          if (blocker == start.request().owner()) {
            return true;
          }
          if (visited.add(blocker)) {
            next.addAll(byOwner.getOrDefault(blocker, List.of()));
          }
        }
      }
      level = next;
    }
    return false;
  }
}
