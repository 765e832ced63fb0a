package whofs.fuse.ops;

import whofs.backing.Volumes;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.OpenInode;
import whofs.fuse.request.Call;
import whofs.fuse.request.Outcome;
import whofs.fuse.sharing.InotifyForwarder;
import whofs.fuse.wire.Opcode;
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

  Outcome.Status of(Call call, Node node, FullStat real) {
    OpenInode view = node.view();
    // The relay has no use for the size, and a reader is safest when it asks for itself.
    boolean withholdsSize =
        view != null
            && view.usesPages()
            && forwarder.isThread(call.tid())
            && real.stat().size() > view.size();
    FullStat file = view != null && withholdsSize ? real.withSize(view.size()) : real;
    // During a truncation the kernel stores no page, so dropping a dirty one would never end.
    if (view != null
        && !(call.job().header().opcode() == Opcode.SETATTR && view.mayHaveDirtyPages())) {
      pages.beforeResize(call, node, view, file.stat().size());
    }
    forwarder.awaitReplyOn(node, call.tid());
    node.recordSentAttributes(file);
    boolean mayBeKept =
        !withholdsSize && (view == null || !view.isCached() || !view.readers().mustAnnounce());
    return new Outcome.Status(
        file, volumes.visibleInode(file.stat().device(), file.stat().inode()), mayBeKept);
  }
}
