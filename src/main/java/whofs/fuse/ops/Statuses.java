package whofs.fuse.ops;

import whofs.backing.Volumes;
import whofs.fuse.nodes.KernelView;
import whofs.fuse.nodes.Node;
import whofs.fuse.sharing.Relay;
import whofs.linux.FullStat;

/**
 * Makes the attributes in a reply, and sees to it that a new size does a reader of the kernel's
 * pages no harm.
 */
final class Statuses {
  private final Volumes volumes;
  private final WriteOperations writes;
  private final Relay relay;

  Statuses(Volumes volumes, WriteOperations writes, Relay relay) {
    this.volumes = volumes;
    this.writes = writes;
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
    if (view != null && view.exposesZeros(file.stat().size(), call.tid())) {
      writes.dropPagesFrom(call, node, view, view.filledUpTo());
      view.refilled(file.stat().size());
    }
    relay.awaitReplyOn(node, call.tid());
    node.told(file);
    return new Outcome.Status(
        file, volumes.visibleInode(file.stat().device(), file.stat().inode()), !withholdsSize);
  }
}
