package whofs.fuse.cache;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import whofs.fuse.cache.ThreadProbe.Result;

/**
 * Tracks the threads that were lately sent one file's size, so that none of them clears data that
 * was appended since.
 *
 * <p>A thread that gets a new size stores it, and then zeroes the cached page from that size on
 * ({@code fuse_change_attributes}). It holds no lock between the two steps. If it loses its
 * processor there, and the file grows and is read meanwhile, it zeroes real data under the reader.
 * A plain stat(2) is enough. So a larger size is sent only when no thread is between those steps.
 */
final class SentSizes {
  private static final int MAX_THREADS = 256;

  /** By thread id, the least recent first. This object's monitor guards it. */
  private final Map<Integer, Sent> byThread = new LinkedHashMap<>();

  /**
   * @param finishedReads how many reads the thread had finished then, if that is known
   * @param time by {@link System#nanoTime}
   */
  private record Sent(int tid, long size, long finishedReads, long time) {}

  /** Call it before a reply that carries the file's attributes. */
  synchronized void record(int tid, long size, long finishedReads) {
    byThread.remove(tid);
    byThread.put(tid, new Sent(tid, size, finishedReads, System.nanoTime()));
    if (byThread.size() > MAX_THREADS) {
      byThread.remove(byThread.keySet().iterator().next());
    }
  }

  /** Whether any thread was lately sent a smaller size than this. */
  boolean hasSmaller(long size) {
    return !smaller(size).isEmpty();
  }

  /**
   * Waits for the threads that were sent a smaller size than this.
   *
   * <p>A thread that is asleep may not have its reply yet. The kernel ignores the attributes in a
   * reply if they have changed since the request, so of that reply and the current one it applies
   * only the first. The thread is therefore not waited for, but is checked again next time.
   *
   * @param wereExpired the kernel has been told to ignore the replies that are under way
   * @param afterZeroing runs for each thread, once it has done any zeroing
   */
  void awaitSmaller(long size, boolean wereExpired, ThreadProbe probe, Runnable afterZeroing) {
    long deadline = System.nanoTime() + ThreadProbe.TIMEOUT;
    for (Sent sent : smaller(size)) {
      Result result = Result.LEFT_CALL;
      if (sent.tid != probe.job().header().tid()) {
        probe.job().handOffReading();
        result = probe.await(sent.tid, sent.finishedReads, () -> !isLatest(sent), deadline);
      }
      afterZeroing.run();
      if (result != Result.ASLEEP || wereExpired) {
        forget(sent);
      }
    }
  }

  private synchronized List<Sent> smaller(long size) {
    long now = System.nanoTime();
    byThread.values().removeIf(sent -> now - sent.time > ThreadProbe.TIMEOUT);
    return byThread.values().stream().filter(sent -> sent.size < size).toList();
  }

  private synchronized boolean isLatest(Sent sent) {
    return sent.equals(byThread.get(sent.tid));
  }

  private synchronized void forget(Sent sent) {
    byThread.remove(sent.tid, sent);
  }
}
