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

/** Passes on to a mount what has happened to the real files behind its back. */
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

  /** Takes the device number that the mount has got. */
  public void mountedAs(long device) {
    forwarder.mountedAs(device);
    mappings.mountedAs(device);
  }

  /** Takes each event that fanotify gives, before the filters. */
  void handleEvent(Event event) {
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

  /** Call it now and then. */
  public void refreshPages() {
    handles.all().forEach(handle -> pages.refresh(handle.pages(), draining));
  }

  private void written(String path) {
    if (PathNames.isWithin(path, tree.path())) {
      Node node = locator.nodeAt(path);
      if (node != null) {
        pages.dropLater(node.pages());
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
    if (moved == null || (moved.openInode() == null && !moved.isDirectory())) {
      return;
    }
    handles.all().forEach(handle -> locator.noteRenameOf(moved, handle));
  }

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
