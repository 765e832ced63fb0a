package whofs.linux;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import whofs.text.PathNames;

/**
 * A walk of a directory tree, one directory at a time, so that its user can do other work between
 * two steps or give up. It follows no symlink and moves no access time. {@code T} is whatever the
 * user needs to know of something that has yet to be visited.
 */
public final class TreeWalk<T> {
  private final Deque<T> unvisited = new ArrayDeque<>();
  private final Order order;
  private final BooleanSupplier goesOn;

  public enum Order {
    /** It has the fewest directories waiting. */
    DEPTH_FIRST,
    /** The upper levels come first, which suits a search that may run out of time. */
    BREADTH_FIRST
  }

  /** Sees each entry of a directory. Returns what is to be visited for the entry, or null. */
  public interface Visitor<T> {
    @Nullable T visit(Fd directory, Directories.Entry entry);
  }

  /** Sees each entry of a tree. The path starts with a slash, which stands for the top. */
  public interface PathVisitor {
    void visit(String path, Fd directory, Directories.Entry entry) throws ErrnoException;
  }

  /** The walk ends early once {@code goesOn} is false. */
  public TreeWalk(Order order, BooleanSupplier goesOn) {
    this.order = order;
    this.goesOn = goesOn;
  }

  /** Walks a whole tree at once. What has gone meanwhile, or may not be read, is left out. */
  public static void run(Fd top, Order order, BooleanSupplier goesOn, PathVisitor visitor) {
    TreeWalk<String> walk = new TreeWalk<>(order, goesOn);
    walk.add("/");
    while (walk.hasNext()) {
      String path = walk.next();
      try (Fd located = top.locate("." + PathNames.join(path, "."))) {
        walk.list(located, (directory, entry) -> visit(visitor, path, directory, entry));
      } catch (ErrnoException e) {
        // It is gone, closed to this user, or not a directory after all.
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

  /** Adds something that is to wait for all that is known so far. */
  public void addLast(T item) {
    unvisited.addLast(item);
  }

  public boolean hasNext() {
    return !unvisited.isEmpty() && goesOn.getAsBoolean();
  }

  public T next() {
    return unvisited.removeFirst();
  }

  /** Shows the visitor each entry but the two dots. Returns whether there was any. */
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
