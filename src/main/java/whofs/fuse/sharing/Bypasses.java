package whofs.fuse.sharing;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import whofs.backing.BackingTree;
import whofs.event.Event;
import whofs.fuse.cache.PageCache;
import whofs.fuse.nodes.Handles;
import whofs.fuse.nodes.Locator;
import whofs.fuse.nodes.Node;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Stat;
import whofs.text.PathNames;

/**
 * Updates the mount after changes that bypassed it and went straight to the real files. It drops
 * stale pages, notifies inotify watchers and corrects the paths of open files.
 */
public final class Bypasses {
  private final BackingTree tree;
  private final Locator locator;
  private final Handles handles;
  private final PageCache pages;
  private final InotifyForwarder forwarder;
  private final SharedMappings mappings;
  private volatile boolean draining;

  public Bypasses(
      BackingTree tree,
      Locator locator,
      Handles handles,
      PageCache pages,
      InotifyForwarder forwarder,
      DataPaths dataPaths) {
    this.tree = tree;
    this.locator = locator;
    this.handles = handles;
    this.pages = pages;
    this.forwarder = forwarder;
    this.mappings = dataPaths.mappings();
  }

  /** Records the device number that the kernel gave the mount. */
  public void mountedAs(long device) {
    forwarder.mountedAs(device);
    mappings.mountedAs(device);
  }

  /**
   * Handles an event that fanotify reported for the real directory, before the log's filters apply.
   */
  void handleEvent(Event event) {
    switch (event.op()) {
      case WRITE -> {
        explain(event.path());
        written(event.path());
      }
      case SETATTR -> explain(event.path());
      case RENAME -> {
        // The event of a write just before the rename found no file at the old name, so account for
        // that write here.
        explain(Objects.requireNonNullElse(event.to(), ""));
        renamed(event.path());
      }
      case LOST -> mappings.stores().explainAll();
      default -> {}
    }
  }

  /** Prepares for a lazy unmount. Call it before the mount is detached. */
  public void beginDraining() {
    draining = true;
    forwarder.beginDraining();
  }

  /** Applies {@link PageCache#refresh} to every open file. Call it periodically. */
  public void refreshPages() {
    handles.all().forEach(handle -> pages.refresh(handle.pages(), draining));
  }

  private void written(String path) {
    if (PathNames.isWithin(path, tree.path())) {
      Node node = locator.nodeAt(path);
      if (node != null) {
        pages.dropLater(node.pages());
      }
      // An inotify watch keeps its file or directory in the node table, so other paths have no
      // watcher.
      if (node != null || locator.nodeAt(PathNames.parent(path)) != null) {
        forwarder.written(path);
      }
    }
  }

  /** Makes the open files at or below a path that was renamed be logged by their new paths. */
  private void renamed(String from) {
    Node moved = locator.nodeAt(from);
    if (moved == null || (moved.openInode() == null && !moved.isDirectory())) {
      return;
    }
    handles.all().forEach(handle -> locator.noteRenameOf(moved, handle));
  }

  /**
   * Records that a reported change accounts for the new modification time of a file, so that it is
   * not logged as a store to a mapping.
   */
  private void explain(String path) {
    if (mappings.stores().isEmpty()) {
      return;
    }
    Stat file = stat(path);
    Node node = locator.nodeAt(path);
    if (file != null) {
      mappings.stores().explain(tree.volumes().visibleInode(file.device(), file.inode()));
    }
    if (node != null) {
      mappings.stores().explain(tree.volumes().visibleInode(node.device(), node.inode()));
    }
  }

  private @Nullable Stat stat(String path) {
    if (!PathNames.isWithin(path, tree.path())) {
      return null;
    }
    try (Fd file = tree.root().locate("." + PathNames.rebase(path, tree.path(), "/"))) {
      return FullStat.of(file).stat();
    } catch (ErrnoException e) {
      return null;
    }
  }
}
