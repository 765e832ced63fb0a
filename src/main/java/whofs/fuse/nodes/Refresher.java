package whofs.fuse.nodes;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import whofs.fuse.wire.Device;
import whofs.linux.Threads;

/**
 * Tells the kernel of a change that bypassed the mount, if it has the file open. A read asks by
 * itself, but sendfile, splice and a mapping trust the pages that the kernel has.
 */
public final class Refresher {
  private final NodeTable nodes;
  private final Device device;
  private final Set<Node> changed = ConcurrentHashMap.newKeySet();
  private final Semaphore work = new Semaphore(0);

  public Refresher(NodeTable nodes, Device device) {
    this.nodes = nodes;
    this.device = device;
    Threads.start("whofs-refresh", this::run);
  }

  /** Takes a path from the top of the mount. It never waits. */
  public void changedBeneath(String path) {
    Node node = nodes.root();
    for (String name : path.substring(1).split("/", -1)) {
      node = node == null ? null : nodes.child(node, name);
    }
    KernelView view = node == null ? null : node.view;
    if (view != null && view.usesPages() && changed.add(node)) {
      work.release();
    }
  }

  private void run() {
    while (true) {
      work.acquireUninterruptibly();
      Node node = changed.iterator().next();
      changed.remove(node);
      device.expirePages(node.id(), 0, 0);
    }
  }
}
