package whofs.fuse.nodes;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import whofs.backing.BackingFile;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;

/** The open handles. */
public final class Handles {
  private final Map<Long, Handle> byNumber = new ConcurrentHashMap<>();
  private final NodeTable nodes;

  public Handles(NodeTable nodes) {
    this.nodes = nodes;
  }

  /** Takes over the file. */
  public Handle add(BackingFile file, Node node, Handle.Opener opener, int mode) {
    Name name = nodes.attach(node, file.fd(), opener.credentials().tid());
    Handle handle = new Handle(file, node, name, opener, mode);
    byNumber.put(handle.number(), handle);
    return handle;
  }

  public Handle get(long number) throws ErrnoException {
    Handle handle = byNumber.get(number);
    if (handle == null) {
      throw new ErrnoException(Errno.EBADF);
    }
    return handle;
  }

  public void close(Handle handle) {
    byNumber.remove(handle.number());
    nodes.detach(handle.node(), handle.file().fd(), handle.name());
    handle.file().close();
  }
}
