package whofs.fuse.sharing;

import org.jspecify.annotations.Nullable;
import whofs.backing.Actor;
import whofs.backing.BackingTree;
import whofs.backing.Impersonator.Rights;
import whofs.event.OpenFlag;
import whofs.fuse.nodes.Backing;
import whofs.fuse.nodes.DataPath;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.NodeTable;
import whofs.linux.Errno;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;

/**
 * Chooses the way that a new handle's data goes.
 *
 * <p>A file open for writing bypasses the page cache, so each write(2) is one request. A reader
 * uses the cache only if it is the file's sole user when it opens; otherwise it could be served,
 * unseen, from pages that another process has read. The kernel allows a node either that cache or
 * passthrough, so the first of its handles decides for all that overlap with it.
 */
public final class DataPaths {
  private final Passthrough passthrough;
  private final Handovers handovers;
  private final SharedMappings mappings;
  private final Rules rules;
  private final ReadingHabits habits = new ReadingHabits();

  /**
   * What the kernel and the user's options allow.
   *
   * @param alwaysDirect every read and write goes to the server
   * @param syncsWrites every write must be synced, which only the server does
   */
  public record Rules(boolean canMapDirectFiles, boolean alwaysDirect, boolean syncsWrites) {}

  /**
   * An open that the real filesystem has allowed.
   *
   * @param located an O_PATH descriptor on the file, if there is one at hand
   * @param isAlone the file is a reader's alone: it has no other handle, nor another name
   */
  public record Opening(int flags, FullStat file, @Nullable Fd located, boolean isAlone) {}

  public DataPaths(
      BackingTree tree,
      NodeTable nodes,
      Passthrough passthrough,
      Surroundings around,
      Rules rules) {
    Locator locator = new Locator(tree, nodes);
    this.passthrough = passthrough;
    this.handovers = new Handovers(tree, locator, around);
    this.mappings = new SharedMappings(tree.volumes(), nodes, locator, handovers, around);
    this.rules = rules;
  }

  public Handovers handovers() {
    return handovers;
  }

  public SharedMappings mappings() {
    return mappings;
  }

  /** Even if it fails, the handle must be {@link #released}. */
  public void choose(Actor actor, Handle handle, Opening opening) throws ErrnoException {
    // The kernel does not know that a file is append-only, and would let a mapping overwrite it.
    boolean canPass = passthrough.serves(handle.node()) && !opening.file().appendOnly();
    boolean unlogged = canPass && !rules.alwaysDirect() && handovers.isUnlogged(handle);
    int tid = actor.requester().tid();
    // Registering takes a tenth of an open, and a file that is only written cannot be mapped.
    if (canPass
        && !unlogged
        && handle.file().access() == Flags.O_WRONLY
        && tid != 0
        && handle.view().leaveUndecided(handle)) {
      return;
    }
    boolean caches =
        !unlogged
            && !(rules.canMapDirectFiles() && mappings.mayChangeUnseen(handle.node()))
            && wantsCache(handle, opening);
    Fd located = opening.located();
    Backing backing =
        handle
            .view()
            .backing(
                earlier ->
                    canPass && !caches && EarlierOpens.await(earlier, tid)
                        ? passthrough.register(
                            actor, located != null ? located : handle.file().fd(), located != null)
                        : Backing.NONE);
    if (!backing.exists()) {
      handle.route(caches ? DataPath.CACHED : DataPath.DIRECT, backing);
      return;
    }
    handle.route(DataPath.DIRECT, backing);
    if (OpenFlag.O_RDWR.in(opening.flags())) {
      mappings.opened(handle, opening.file());
    }
    requirePassable(actor, handle, opening);
    if (unlogged
        && !rules.syncsWrites()
        && handovers.accept(actor, handle, backing, opening.file())) {
      handle.route(DataPath.HANDED_OVER, backing);
    }
  }

  public void noteRead(Actor actor, Handle handle, long size, boolean cached)
      throws ErrnoException {
    habits.noteRead(actor, handle, size, cached);
  }

  /** Call it before the handle's file is closed. */
  public void released(Actor actor, Handle handle, boolean lastOfNode) {
    habits.released(handle);
    if (handle.dataPath() == DataPath.HANDED_OVER) {
      handovers.released(actor, handle);
    }
    if (handle.backing().exists() && handle.file().access() == Flags.O_RDWR) {
      mappings.released(handle);
    }
    if (lastOfNode && handle.view().backingSoFar().exists()) {
      passthrough.unregister(actor, handle.view().backingSoFar());
    }
  }

  private boolean wantsCache(Handle handle, Opening opening) {
    int flags = opening.flags();
    if (rules.alwaysDirect() || OpenFlag.O_WRONLY.in(flags)) {
      return false;
    }
    if (!rules.canMapDirectFiles()) {
      return true;
    }
    if (OpenFlag.O_RDWR.in(flags) || (flags & Flags.O_DIRECT) != 0 || !opening.isAlone()) {
      return false;
    }
    return opening.file().stat().size() < ReadingHabits.LARGE_FILE
        || OpenFlag.O_EXEC.in(flags)
        || !habits.expectsLargeReads(handle);
  }

  /**
   * The kernel opens the real file with the caller's flags. It checks no right, and turns any error
   * into EIO.
   */
  private static void requirePassable(Actor actor, Handle handle, Opening opening)
      throws ErrnoException {
    if (opening.file().appendOnly() && OpenFlag.O_RDWR.in(opening.flags())) {
      throw new ErrnoException(Errno.EPERM);
    }
    if ((opening.flags() & Flags.O_DIRECT) != 0) {
      actor
          .query(Rights.LOOK, () -> handle.file().fd().reopen(Flags.O_RDONLY | Flags.O_DIRECT))
          .close();
    }
  }
}
