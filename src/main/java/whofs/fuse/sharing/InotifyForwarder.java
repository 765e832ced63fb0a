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
import whofs.linux.Attributes;
import whofs.linux.BareStat;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Threads;
import whofs.process.Proc;
import whofs.text.PathNames;

/**
 * Makes inotify watchers of the mount see writes that bypassed the mount. The forwarder's thread
 * sets the file's modification time through the mount. The server recognises that thread and
 * changes nothing, and the kernel reports the call as IN_MODIFY.
 *
 * <p>The thread has its own descriptor table (unshare(2)). If it shared the server's table and the
 * server were killed during its call, the thread would keep /dev/fuse open and wait for a reply for
 * ever.
 */
public final class InotifyForwarder {
  /**
   * The pause between rounds. It limits how often a busy file's writes are forwarded, and how long
   * the forwarder alone keeps a mount alive.
   */
  private static final Duration PAUSE = Duration.ofMillis(20);

  private static final Duration TIMEOUT = Duration.ofMillis(200);

  private static final int MAX_PENDING = 10_000;

  private final String mountPoint;
  private final Handles handles;
  private final Set<String> pending = ConcurrentHashMap.newKeySet();
  private final CountDownLatch rootSearched = new CountDownLatch(1);
  private volatile @Nullable Thread thread;
  private volatile int threadId = -1;
  private volatile long device = -1;
  private volatile boolean draining;

  /**
   * The mount's root. This descriptor keeps the mount alive, so it is held between rounds only
   * while the mount drains and still has open files.
   */
  private @Nullable Fd root;

  public InotifyForwarder(String mountPoint, Handles handles) {
    this.mountPoint = mountPoint;
    this.handles = handles;
  }

  /**
   * Starts the thread. Call it before any request is served, since the thread starts with a copy of
   * every descriptor.
   */
  public void start() {
    CountDownLatch unshared = new CountDownLatch(1);
    thread = Threads.start("whofs-relay", () -> run(unshared));
    Threads.await(unshared, Duration.ofDays(1));
  }

  /** Whether a request comes from the forwarder's thread. */
  public boolean isCaller(int tid) {
    return tid == threadId;
  }

  void mountedAs(long mountDevice) {
    device = mountDevice;
  }

  /** Queues a notification for an absolute path below the mount point. It never waits. */
  void written(String path) {
    if (pending.size() < MAX_PENDING && pending.add(path)) {
      LockSupport.unpark(thread);
    }
  }

  /**
   * Has the thread open the mount's root now. Call it before the mount is detached, after which no
   * path leads to the root.
   */
  void beginDraining() {
    draining = true;
    LockSupport.unpark(thread);
    Threads.await(rootSearched, TIMEOUT);
  }

  private void run(CountDownLatch unshared) {
    try {
      if (!Threads.unshareDescriptors()) {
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
      // Skip a filesystem that is mounted on top, where the call would really change the time.
      if (BareStat.of(file).device() == device) {
        Attributes.touchModified(file);
      }
    } catch (ErrnoException e) {
      // The file is gone, or the mount is read-only.
    }
  }

  /**
   * Opens the mount's root. Once the mount is detached, the root can be reached only from the
   * working directory of a process inside it.
   */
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
