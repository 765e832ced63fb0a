package whofs.fuse.sharing;

import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import whofs.error.Debug;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Node;
import whofs.linux.Attributes;
import whofs.linux.BareStat;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Threads;
import whofs.process.Proc;
import whofs.text.PathNames;

/**
 * Tells those who watch the mount with inotify of writes that went past it. Its thread sets the
 * file's modification time through the mount. The server knows that thread and does nothing, and
 * the kernel reports the call as a modification.
 *
 * <p>The thread has a table of descriptors of its own. If it shared the server's and the server
 * were killed during its call, it would keep the connection open and wait for an answer for ever.
 */
public final class InotifyForwarder {
  /**
   * It bounds how often a busy file is relayed, and how long the relay alone keeps a mount alive.
   */
  private static final Duration PAUSE = Duration.ofMillis(20);

  private static final Duration TIMEOUT = Duration.ofMillis(200);
  private static final long POLL_NANOS = 20_000;
  private static final long NO_NODE = 0;
  private static final int MAX_PENDING = 10_000;

  private final String mountPoint;
  private final Handles handles;
  private final Set<String> pending = ConcurrentHashMap.newKeySet();
  private final CountDownLatch rootSearched = new CountDownLatch(1);
  private volatile @Nullable Thread thread;
  private volatile int threadId = -1;
  private volatile long device = -1;
  private volatile boolean draining;
  private volatile long touchedNode = NO_NODE;

  /** It keeps the mount alive, so it is held only while an open file does that too. */
  private @Nullable Fd root;

  public InotifyForwarder(String mountPoint, Handles handles) {
    this.mountPoint = mountPoint;
    this.handles = handles;
  }

  /**
   * Call it before any request is served, since its thread starts with a copy of every descriptor.
   */
  public void start() {
    CountDownLatch unshared = new CountDownLatch(1);
    thread = Threads.start("whofs-relay", () -> run(unshared));
    Threads.await(unshared, Duration.ofDays(1));
  }

  public boolean isOwnThread(int tid) {
    return tid == threadId;
  }

  /**
   * Returns whether a change of times is the relay's. Call it before the attributes for the reply
   * are read.
   */
  public boolean interceptsUtimens(int tid, Node node) {
    if (tid == threadId) {
      touchedNode = node.id();
    }
    return tid == threadId;
  }

  /**
   * Call it before anyone is told a node's attributes. The kernel takes the size in a reply to the
   * relay even if it has heard of a later one, and would cut its pages back under a reader.
   */
  public void awaitReplyOn(Node node, int tid) {
    if (touchedNode == node.id() && tid != threadId) {
      long start = System.nanoTime();
      while (touchedNode == node.id() && System.nanoTime() - start < TIMEOUT.toNanos()) {
        LockSupport.parkNanos(POLL_NANOS);
      }
    }
  }

  void mountedAs(long mountDevice) {
    device = mountDevice;
  }

  /** Takes an absolute path below the mount point. It never waits. */
  void written(String path) {
    if (pending.size() < MAX_PENDING && pending.add(path)) {
      LockSupport.unpark(thread);
    }
  }

  /** Call it before the mount is detached, after which no path leads to it. */
  void beginDraining() {
    draining = true;
    LockSupport.unpark(thread);
    Threads.await(rootSearched, TIMEOUT);
  }

  private void run(CountDownLatch unshared) {
    try {
      if (!Threads.leaveDescriptorsBehind()) {
        Debug.note("writes that bypass the mount are not forwarded: unshare(2) is refused");
        rootSearched.countDown();
        return;
      }
      threadId = Threads.currentId();
    } finally {
      unshared.countDown();
    }
    while (true) {
      boolean drains = draining;
      if (root == null && (!pending.isEmpty() || (drains && rootSearched.getCount() > 0))) {
        root = findRoot();
      }
      if (drains) {
        rootSearched.countDown();
      }
      for (String path : List.copyOf(pending)) {
        pending.remove(path);
        touch(path);
      }
      if (root != null && (!drains || handles.all().isEmpty())) {
        root.close();
        root = null;
      }
      if (root == null && pending.isEmpty()) {
        LockSupport.park();
      } else {
        Threads.pause(PAUSE);
      }
    }
  }

  private void touch(String path) {
    if (root == null) {
      return;
    }
    try (Fd file = root.locate(PathNames.rebase(path, mountPoint, "/").substring(1))) {
      // On a filesystem that is mounted on top, the call would take effect.
      if (BareStat.of(file).device() == device) {
        Attributes.touchModified(file);
      }
    } catch (ErrnoException e) {
      // The file is gone, or the mount is read-only.
    } finally {
      touchedNode = NO_NODE;
    }
  }

  /** Once the mount is detached, a working directory in it is the only way in. */
  private @Nullable Fd findRoot() {
    Fd found = BareStat.locateOn(device, mountPoint);
    if (found == null && draining) {
      Iterator<Integer> pids = Proc.pids().iterator();
      while (found == null && pids.hasNext()) {
        found = climbToRoot(BareStat.locateOn(device, Proc.path(pids.next(), "cwd")));
      }
    }
    return found;
  }

  private @Nullable Fd climbToRoot(@Nullable Fd start) {
    if (start == null) {
      return null;
    }
    try (start;
        Fd parent = start.open("..", Flags.O_PATH)) {
      boolean isTop =
          BareStat.of(parent).device() != device || parent.stat().isSameFile(start.stat());
      return isTop ? start.share() : climbToRoot(parent.share());
    } catch (ErrnoException e) {
      return null;
    }
  }
}
