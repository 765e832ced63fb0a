package whofs.fuse.nodes;

import java.util.Collection;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import whofs.backing.BackingFile;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;

/** The open handles. */
public final class Handles {
  private final Map<Long, Handle> byNumber = new ConcurrentHashMap<>();

  /** By thread id, the handle that the thread last opened, until the thread's next lookup. */
  private final Map<Integer, Handle> justOpened = new ConcurrentHashMap<>();

  private final NodeTable nodes;

  public Handles(NodeTable nodes) {
    this.nodes = nodes;
  }

  /** Creates a handle, which takes ownership of {@code file}. */
  public Handle add(BackingFile file, Node node, Handle.Opener opener) {
    Name name = nodes.attach(node, file.fd(), opener.credentials().tid());
    Handle handle = new Handle(file, node, name, opener);
    byNumber.put(handle.number(), handle);

    if (!node.isDirectory()) {
      justOpened.put(opener.credentials().tid(), handle);
    }
    return handle;
  }

  /** Whether a thread has opened the node, and walked no path since. */
  public boolean hasJustOpened(int tid, Node node) {
    Handle handle = justOpened.get(tid);
    return handle != null && handle.node().id() == node.id();
  }

  /** Records a lookup by this thread, after which {@link #hasJustOpened} is false. */
  public void recordPathWalk(int tid) {
    justOpened.remove(tid);
  }

  public Handle get(long number) throws ErrnoException {
    Handle handle = byNumber.get(number);
    if (handle == null) {
      throw new ErrnoException(Errno.EBADF);
    }
    handle.markUsed();
    return handle;
  }

  public Collection<Handle> all() {
    return byNumber.values();
  }

  /**
   * Removes a handle, and returns whether it was its node's last. The caller closes the handle's
   * file, which can block for any length of time.
   */
  public boolean remove(Handle handle) {
    handle.markUsed();
    byNumber.remove(handle.number());
    justOpened.remove(handle.opener().credentials().tid(), handle);
    handle.pages().recordRelease(handle.number());
    return nodes.detach(handle.node(), handle.file().fd(), handle.name());
  }
}
