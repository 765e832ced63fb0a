package whofs.fuse.nodes;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import whofs.fuse.wire.Device;
import whofs.linux.Threads;

/**
 * Has the kernel store and drop its pages of open files. A read asks by itself whether they are
 * stale, but sendfile, splice and a mapping trust them.
 */
public final class Refresher {
  private final Device device;
  private final Set<Node> due = ConcurrentHashMap.newKeySet();
  private final Semaphore work = new Semaphore(0);

  public Refresher(Device device) {
    this.device = device;
    Threads.startRestarting("whofs-refresh", this::run);
  }

  /** It never waits. */
  public void refresh(Node node) {
    OpenInode view = node.view;
    if (view != null && view.usesPages() && due.add(node)) {
      work.release();
    }
  }

  private void run() {
    while (true) {
      work.acquireUninterruptibly();
      Node node = due.iterator().next();
      due.remove(node);
      OpenInode view = node.view;
      if (view != null && view.backingSoFar().exists()) {
        view.droppingFrom(0);
      }
      device.expirePages(node.id(), 0, 0);
    }
  }
}
