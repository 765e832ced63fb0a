package whofs.fuse.sharing;

import java.time.Duration;
import java.util.List;
import whofs.backing.Actor;
import whofs.backing.BackingTree;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Volumes;
import whofs.error.Debug;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.OpenInode.Backing;
import whofs.fuse.wire.Device;
import whofs.fuse.wire.Handshake;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Threads;
import whofs.process.ThreadState;

/** The kernel's FUSE passthrough, by which a node's mappings and I/O can go to the real file. */
public final class Passthrough {
  private static final Duration TIMEOUT = Duration.ofMillis(200);
  private static final Duration PAUSE = Duration.ofMillis(1);

  private final Device device;
  private final Volumes volumes;
  private final boolean available;

  /** The handshake must be complete. */
  public Passthrough(Device device, BackingTree tree, Handshake handshake) {
    this.device = device;
    this.volumes = tree.volumes();
    this.available = stackDepth(tree, handshake) > 0 && works(device);
  }

  /**
   * What to ask for in the handshake. Linux stacks two filesystems at most, so no more than is
   * needed.
   */
  public static int stackDepth(BackingTree tree, Handshake handshake) {
    if (!handshake.knowsPassthrough() || !tree.isPrivateCopy()) {
      return 0;
    }
    return tree.volumes().hasOverlay() ? 2 : 1;
  }

  public boolean isAvailable() {
    return available;
  }

  /** The kernel opens the real file once more, and a network filesystem could refuse that. */
  boolean supports(Node node) {
    return available && volumes.isLocal(node.device());
  }

  /**
   * The kernel keeps the descriptor that it is given for as long as any handle is passed through.
   * So it gets an O_PATH one: a writer's would keep the real file open for writing after its close.
   */
  Backing register(Actor actor, Fd file) {
    try (Fd located = file.pathOnly()) {
      actor.assume(Rights.SERVER);
      return new Backing(device.registerBacking(located));
    } catch (ErrnoException e) {
      Debug.note("no passthrough for a file: " + e.getMessage());
      return Backing.NONE;
    }
  }

  void unregister(Actor actor, Backing backing) {
    try {
      actor.assume(Rights.SERVER);
      device.unregisterBacking(backing.id());
    } catch (ErrnoException e) {
      // The connection has ended, and all its registrations with it.
    }
  }

  /** The kernel may be built without it, and root in a user namespace may not use it. */
  private static boolean works(Device device) {
    try (Fd sample = Fd.inMemory()) {
      device.unregisterBacking(device.registerBacking(sample));
      return true;
    } catch (ErrnoException e) {
      Debug.note("no passthrough: " + e.getMessage());
      return false;
    }
  }

  /**
   * The kernel finishes an open in its caller, after the reply. If the node has got passthrough by
   * then and that open has none, it fails with EIO. So passthrough waits until earlier opens are
   * seen to be over. Returns false if one is still in doubt.
   */
  static boolean awaitEarlierOpens(List<Handle> earlier, int askingThread) {
    long start = System.nanoTime();
    for (Handle handle : earlier) {
      int tid = handle.opener().credentials().tid();
      ThreadState atAnswer = null;
      while (!handle.isUsed() && tid != askingThread) {
        if (handle.isAnswered()) {
          ThreadState state = ThreadState.of(tid);
          atAnswer = atAnswer == null ? state : atAnswer;
          // Sleeping, ending and running its own code all come after the open has returned.
          if (!state.isBusy() || state.hasRunOwnCodeSince(atAnswer)) {
            break;
          }
        }
        if (System.nanoTime() - start > TIMEOUT.toNanos()) {
          return false;
        }
        Threads.pause(PAUSE);
      }
    }
    return true;
  }
}
