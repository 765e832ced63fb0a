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

  /** Tests whether passthrough works. Call it only after the handshake is complete. */
  public Passthrough(Device device, BackingTree tree, Handshake handshake) {
    this.device = device;
    this.volumes = tree.volumes();
    this.available = stackDepth(tree, handshake) > 0 && works(device);
  }

  /**
   * The {@code max_stack_depth} to ask for in the handshake, or 0 for no passthrough. It is as low
   * as possible, since Linux stacks two filesystems at most (FILESYSTEM_MAX_STACK_DEPTH).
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

  /**
   * Whether a node can use passthrough. Only local files can: the kernel opens the real file once
   * more, and a network filesystem could refuse that open.
   */
  boolean supports(Node node) {
    return available && volumes.isLocal(node.device());
  }

  /**
   * Registers a backing file, or returns {@link Backing#NONE} if that fails. The kernel keeps the
   * registered descriptor for as long as any handle is passed through, so it is given an O_PATH
   * descriptor. A writer's descriptor would keep the real file open for writing after the writer's
   * close.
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

  /**
   * Tests passthrough on an in-memory file. The kernel may be built without passthrough, and root
   * in a user namespace may not use it.
   */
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
   * Waits until the kernel has finished the earlier opens of a node, and returns false if any is
   * still in doubt. The kernel finishes an open in the caller's thread, after the reply. An open
   * without passthrough fails with EIO if the node has got passthrough by then ({@code
   * fuse_file_io_open}).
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
          // A thread that sleeps, has exited or has run in user space has returned from its open.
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
