package whofs.fuse.sharing;

import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import whofs.backing.Actor;
import whofs.backing.BackingTree;
import whofs.backing.Impersonator.Rights;
import whofs.backing.Requester;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Via;
import whofs.fuse.nodes.Backing;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.linux.Attributes;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;
import whofs.linux.Stat;
import whofs.text.PathNames;

/**
 * The handles whose reads and writes are left to the kernel, because none could be logged. That
 * cannot be taken back. So when a rename brings a writer's file into the filters, the handle is
 * <em>exposed</em>: fanotify, which otherwise ignores the server's copy of the mount, reports its
 * writes.
 */
public final class Handovers {
  private final BackingTree tree;
  private final Locator locator;
  private final Surroundings around;
  private final Map<Long, Boolean> quotasByDevice = new ConcurrentHashMap<>();
  private final Set<Handle> unseenWriters = ConcurrentHashMap.newKeySet();

  /** Guarded by this object's monitor. */
  private final Set<Handle> exposedWriters = new HashSet<>();

  Handovers(BackingTree tree, Locator locator, Surroundings around) {
    this.tree = tree;
    this.locator = locator;
    this.around = around;
  }

  /** Whether the filters match nothing that can be done through a handle. */
  boolean isUnlogged(Handle handle) {
    int access = handle.file().access();
    String path = locator.pathOf(handle);
    return !(access != Flags.O_RDONLY && mayLogWrites(path))
        && !(access != Flags.O_WRONLY && around.coverage().mayLog(Operation.READ, path));
  }

  /**
   * Takes an unlogged handle, unless its writes would then have other rights or effects than its
   * opener's.
   */
  boolean accept(Actor actor, Handle handle, Backing backing, FullStat file) throws ErrnoException {
    if (handle.file().access() == Flags.O_RDONLY) {
      return true;
    }
    Requester opener = actor.requester();
    if (around.watcher() == null
        || opener.uid() != backing.registrant().uid()
        || opener.gid() != backing.registrant().gid()
        || (file.stat().mode() & Stat.SET_ID) != 0
        || file.stat().links() == 0
        || (opener.uid() == 0 && mayHaveQuotas(actor, handle))) {
      return false;
    }
    unseenWriters.add(handle);
    // A rename that has just ended did not find the handle.
    return isUnlogged(handle) || !unseenWriters.remove(handle);
  }

  /**
   * Call it before a rename through the mount. {@code moved} is null if the table does not know it.
   */
  public void expectRename(Actor actor, @Nullable Node moved, String from, String to)
      throws ErrnoException {
    for (Handle handle : unseenWriters) {
      if (moved == null || moved.isDirectory() || moved.id() == handle.node().id()) {
        String path = tree.lastPathOf(handle.file().fd());
        if (PathNames.isWithin(path, from) && mayLogWrites(PathNames.rebase(path, from, to))) {
          actor.assume(Rights.SERVER);
          expose(handle);
        }
      }
    }
  }

  /** Call it after a rename through the mount, for the files that were opened during it. */
  public void confirmRename(Actor actor, Fd directory, String name) {
    try {
      if (hasUnseenWriters()) {
        catchUpWithRename(actor.query(Rights.SERVER, () -> FullStat.of(directory, name)));
      }
    } catch (ErrnoException e) {
      // It has been moved on already, and that rename is looked at in its turn.
    }
  }

  boolean hasUnseenWriters() {
    return !unseenWriters.isEmpty();
  }

  boolean hasUnseenWriter(Node node) {
    return unseenWriters.stream().anyMatch(handle -> handle.node().id() == node.id());
  }

  /**
   * For a rename that has happened already, on a thread with the server's rights. A write that came
   * in between shows only in the file's times, and is logged without a process.
   */
  void catchUpWithRename(FullStat moved) {
    for (Handle handle : unseenWriters) {
      if (moved.stat().isDirectory() || moved.stat().inode() == handle.node().inode()) {
        String path = tree.lastPathOf(handle.file().fd());
        if (mayLogWrites(path) && expose(handle) && mayBeWrittenSince(handle, moved.changed())) {
          around
              .events()
              .accept(
                  Event.of(Operation.WRITE, path)
                      .build(Event.now(), Caller.UNKNOWN, around.origin().through(Via.FANOTIFY)));
        }
      }
    }
  }

  void released(Actor actor, Handle handle) {
    if (!unseenWriters.remove(handle) && handle.file().access() != Flags.O_RDONLY) {
      try {
        actor.assume(Rights.SERVER);
        conceal(handle);
      } catch (ErrnoException e) {
        // fanotify then reports more than it needs to.
      }
    }
  }

  private synchronized boolean expose(Handle handle) {
    if (!unseenWriters.contains(handle)) {
      return false;
    }
    if (exposedWriters.isEmpty()) {
      Objects.requireNonNull(around.watcher()).accept(true);
    }
    exposedWriters.add(handle);
    // Last, so that a release which finds it gone also finds it exposed.
    if (!unseenWriters.remove(handle)) {
      conceal(handle);
    }
    return true;
  }

  private synchronized void conceal(Handle handle) {
    if (exposedWriters.remove(handle) && exposedWriters.isEmpty()) {
      Objects.requireNonNull(around.watcher()).accept(false);
    }
  }

  private boolean mayLogWrites(String path) {
    return around.coverage().mayLog(Operation.WRITE, path);
  }

  /** Root may exceed a quota, which the credentials of a handed-over write may not. */
  private boolean mayHaveQuotas(Actor actor, Handle handle) throws ErrnoException {
    actor.assume(Rights.SERVER);
    return quotasByDevice.computeIfAbsent(
        handle.node().device(), device -> Attributes.mayHaveQuotas(handle.file().fd()));
  }

  private static boolean mayBeWrittenSince(Handle handle, FullStat.Time time) {
    try {
      return FullStat.of(handle.file().fd()).modified().micros() >= time.micros();
    } catch (ErrnoException e) {
      return true;
    }
  }
}
