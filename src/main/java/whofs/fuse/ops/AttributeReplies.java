package whofs.fuse.ops;

import whofs.backing.Volumes;
import whofs.fuse.cache.CachedPages;
import whofs.fuse.cache.PageCache;
import whofs.fuse.nodes.Node;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.sharing.InotifyForwarder;
import whofs.linux.FullStat;

/**
 * Makes the attributes in a reply, and sees to it that a new size does a reader of the kernel's
 * pages no harm.
 */
final class AttributeReplies {
  private final Volumes volumes;
  private final PageCache pages;
  private final InotifyForwarder forwarder;

  AttributeReplies(Volumes volumes, PageCache pages, InotifyForwarder forwarder) {
    this.volumes = volumes;
    this.pages = pages;
    this.forwarder = forwarder;
  }

  /**
   * It can drop the kernel's pages of the file, and wait for their readers or for the forwarder.
   */
  Outcome.Status prepare(Call call, Node node, FullStat real) {
    CachedPages cached = node.pages();
    FullStat file = real;
    boolean mayBeKept = true;
    if (cached != null) {
      // The forwarder has no use for a new size, and a reader is safest when it asks for itself.
      if (cached.isInUse()
          && forwarder.isThread(call.tid())
          && real.stat().size() > cached.size()) {
        file = real.withSize(cached.size());
        mayBeKept = false;
      }
      pages.beforeGrowth(call.job(), cached, file.stat().size());
    }
    forwarder.awaitReplyOn(node, call.tid());
    node.recordSentAttributes(file);
    return new Outcome.Status(
        file,
        volumes.visibleInode(file.stat().device(), file.stat().inode()),
        mayBeKept && (cached == null || cached.mayKeepAttributes()));
  }
}
