package whofs.linux;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import whofs.text.PathNames;

/**
 * A walk of a directory tree, one directory at a time, so that the caller can do other work between
 * two steps or give up. The walk follows no symlink, and changes no access time where O_NOATIME is
 * allowed. {@code T} is whatever the caller needs to know about an entry that has yet to be
 * visited.
 */
public final class TreeWalk<T> {
  private final Deque<T> unvisited = new ArrayDeque<>();
  private final Order order;
  private final BooleanSupplier goesOn;

  public enum Order {
    /** Keeps the fewest directories queued. */
    DEPTH_FIRST,
    /** The upper levels come first, which suits a search that may run out of time. */
    BREADTH_FIRST
  }

  /**
   * Is called for each entry of a directory. Returns the item to queue for the entry, or null for
   * none.
   */
  public interface Visitor<T> {
    @Nullable T visit(Fd directory, Directories.Entry entry);
  }

  /**
   * Is called for each entry of a tree. The path starts with a slash, which stands for the top of
   * the tree.
   */
  public interface PathVisitor {
    void visit(String path, Fd directory, Directories.Entry entry) throws ErrnoException;
  }

  /** The walk ends early once {@code goesOn} is false. */
  public TreeWalk(Order order, BooleanSupplier goesOn) {
    this.order = order;
    this.goesOn = goesOn;
  }

  /**
   * Walks a whole tree in one call. Skips directories that are removed meanwhile or cannot be read.
   */
  public static void run(Fd top, Order order, BooleanSupplier goesOn, PathVisitor visitor) {
    TreeWalk<String> walk = new TreeWalk<>(order, goesOn);
    walk.add("/");
    while (walk.hasNext()) {
      String path = walk.next();
      try (Fd located = top.locate("." + PathNames.join(path, "."))) {
        walk.list(located, (directory, entry) -> visit(visitor, path, directory, entry));
      } catch (ErrnoException e) {
        // The entry is gone, is unreadable to this user, or is not a directory after all.
      }
    }
  }

  private static @Nullable String visit(
      PathVisitor visitor, String parent, Fd directory, Directories.Entry entry) {
    String path = PathNames.join(parent, entry.name());
    try {
      visitor.visit(path, directory, entry);
      return entry.mayBeDirectory() ? path : null;
    } catch (ErrnoException e) {
      return null;
    }
  }

  public void add(T item) {
    if (order == Order.DEPTH_FIRST) {
      unvisited.addFirst(item);
    } else {
      unvisited.addLast(item);
    }
  }

  /** Queues an item behind everything queued so far, whatever the walk's order. */
  public void addLast(T item) {
    unvisited.addLast(item);
  }

  public boolean hasNext() {
    return !unvisited.isEmpty() && goesOn.getAsBoolean();
  }

  public T next() {
    return unvisited.removeFirst();
  }

  /**
   * Calls the visitor for each entry except "." and "..", and queues the items that it returns.
   * Returns whether the directory had any such entry.
   */
  public boolean list(Fd located, Visitor<T> visitor) throws ErrnoException {
    boolean any = false;
    try (Fd directory = located.openNoatime(".", Flags.O_RDONLY)) {
      List<Directories.Entry> batch;
      do {
        batch = Directories.readBatch(directory, Scratch.DATA_SIZE);
        for (Directories.Entry entry : batch) {
          any |= !entry.isDotOrDotDot();
          T next = entry.isDotOrDotDot() ? null : visitor.visit(directory, entry);
          if (next != null) {
            add(next);
          }
        }
      } while (!batch.isEmpty() && goesOn.getAsBoolean());
    }
    return any;
  }
}
