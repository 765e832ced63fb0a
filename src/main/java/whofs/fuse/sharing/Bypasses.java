package whofs.fuse.sharing;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.event.Event;
import whofs.fuse.nodes.Handle;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.fuse.nodes.OpenInode;
import whofs.fuse.nodes.Refresher;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.text.PathNames;

/** Passes on to a mount what has happened to the real files behind its back. */
public final class Bypasses {
  private final BackingTree tree;
  private final Locator locator;
  private final Handles handles;
  private final Refresher refresher;
  private final InotifyForwarder forwarder;
  private final SharedMappings mappings;
  private volatile boolean draining;

  public Bypasses(
      BackingTree tree,
      Locator locator,
      Handles handles,
      Refresher refresher,
      InotifyForwarder forwarder,
      DataPaths paths) {
    this.tree = tree;
    this.locator = locator;
    this.handles = handles;
    this.refresher = refresher;
    this.forwarder = forwarder;
    this.mappings = paths.mappings();
  }

  /** Takes the device number that the mount has got. */
  public void mountedAs(long device) {
    forwarder.mountedAs(device);
    mappings.mountedAs(device);
  }

  /** Takes each event that fanotify gives, before the filters. */
  public void notice(Event event) {
    switch (event.op()) {
      case WRITE -> {
        explain(event.path());
        written(event.path());
      }
      case SETATTR -> explain(event.path());
      case RENAME -> {
        // A write just before it was not found under the old name.
        explain(Objects.requireNonNullElse(event.to(), ""));
        renamed(event.path());
      }
      case LOST -> mappings.stores().explainAll();
      default -> {}
    }
  }

  /** Call it before the mount is detached. */
  public void beginDraining() {
    draining = true;
    forwarder.beginDraining();
  }

  /** Logs the stores to mappings so far, and no later ones. */
  public void finishLog() {
    mappings.stores().stop();
  }

  /**
   * Has the kernel store and drop pages that could part from the real file: those that sendfile has
   * read of a file that passthrough changes unseen, and after the unmount those of a mapping
   * without passthrough.
   */
  public void refreshPages() {
    for (Handle handle : handles.all()) {
      OpenInode view = handle.view();
      if (handle.backing().exists() ? view.mayCache(0) : draining && view.mayHaveDirtyPages()) {
        refresher.refresh(handle.node());
      }
    }
  }

  private void written(String path) {
    if (PathNames.isWithin(path, tree.path())) {
      Node node = locator.nodeAt(path);
      if (node != null) {
        refresher.refresh(node);
      }
      // A watch keeps its file or directory known to the kernel.
      if (node != null || locator.nodeAt(PathNames.parent(path)) != null) {
        forwarder.written(path);
      }
    }
  }

  /** Has the open files at or below a path, which a rename has left, logged by their new names. */
  private void renamed(String from) {
    Node moved = locator.nodeAt(from);
    if (moved == null || (moved.view() == null && !moved.isDirectory())) {
      return;
    }
    handles.all().forEach(handle -> locator.noteRenameOf(moved, handle));
  }

  private void explain(String path) {
    if (mappings.stores().isEmpty()) {
      return;
    }
    FullStat file = look(path);
    Node node = locator.nodeAt(path);
    if (file != null) {
      mappings
          .stores()
          .explain(tree.volumes().visibleInode(file.stat().device(), file.stat().inode()));
    }
    if (node != null) {
      mappings.stores().explain(tree.volumes().visibleInode(node.device(), node.inode()));
    }
  }

  private @Nullable FullStat look(String path) {
    if (!PathNames.isWithin(path, tree.path())) {
      return null;
    }
    try (Fd file = tree.root().locate("." + PathNames.rebase(path, tree.path(), "/"))) {
      return FullStat.of(file);
    } catch (ErrnoException e) {
      return null;
    }
  }
}
