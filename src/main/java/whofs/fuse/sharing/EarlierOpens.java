package whofs.fuse.sharing;

import java.time.Duration;
import java.util.List;
import whofs.fuse.nodes.Handle;
import whofs.linux.Threads;
import whofs.process.ThreadState;

/**
 * The kernel finishes an open in its caller, after the reply. If the node has got passthrough by
 * then and that open has none, it fails with EIO. So passthrough waits until earlier opens are seen
 * to be over.
 */
final class EarlierOpens {
  private static final Duration PATIENCE = Duration.ofMillis(200);
  private static final Duration PAUSE = Duration.ofMillis(1);

  private EarlierOpens() {}

  /** Returns false if one is still in doubt. */
  static boolean await(List<Handle> earlier, int askingThread) {
    long start = System.nanoTime();
    for (Handle handle : earlier) {
      int tid = handle.opener().credentials().tid();
      ThreadState atAnswer = null;
      while (!handle.isUsed() && tid != askingThread) {
        if (handle.isAnswered()) {
          ThreadState state = ThreadState.of(tid);
          atAnswer = atAnswer == null ? state : atAnswer;
          // Sleeping, ending and running its own code all come after the open has returned.
          if (!state.isBusy() || state.hasRunOwnCodeSince(atAnswer)) {
            break;
          }
        }
        if (System.nanoTime() - start > PATIENCE.toNanos()) {
          return false;
        }
        Threads.pause(PAUSE);
      }
    }
    return true;
  }
}
