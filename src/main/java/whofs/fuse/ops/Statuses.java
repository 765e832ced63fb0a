package whofs.fuse.ops;

import whofs.backing.Volumes;
import whofs.fuse.nodes.KernelView;
import whofs.fuse.nodes.Node;
import whofs.fuse.sharing.Relay;
import whofs.fuse.wire.Opcode;
import whofs.linux.FullStat;

/**
 * Makes the attributes in a reply, and sees to it that a new size does a reader of the kernel's
 * pages no harm.
 */
final class Statuses {
  private final Volumes volumes;
  private final PageCache pages;
  private final Relay relay;

  Statuses(Volumes volumes, PageCache pages, Relay relay) {
    this.volumes = volumes;
    this.pages = pages;
    this.relay = relay;
  }

  Outcome.Status of(Call call, Node node, FullStat real) {
    KernelView view = node.view();
    // The relay has no use for the size, and a reader is safest when it asks for itself.
    boolean withholdsSize =
        view != null
            && view.usesPages()
            && relay.isThread(call.tid())
            && real.stat().size() > view.size();
    FullStat file = view != null && withholdsSize ? real.withSize(view.size()) : real;
    // During a truncation the kernel stores no page, so dropping a dirty one would never end.
    if (view != null
        && !(call.job().header().opcode() == Opcode.SETATTR && view.mayHaveDirtyPages())) {
      pages.beforeResize(call, node, view, file.stat().size());
    }
    relay.awaitReplyOn(node, call.tid());
    node.told(file);
    boolean mayBeKept =
        !withholdsSize && (view == null || !view.isCached() || !view.readers().mustAnnounce());
    return new Outcome.Status(
        file, volumes.visibleInode(file.stat().device(), file.stat().inode()), mayBeKept);
  }
}
