package whofs.run;

import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.event.RenameFlag;
import whofs.run.FileTree.Node;
import whofs.run.FileTree.Removal;
import whofs.run.FileTree.Slot;
import whofs.text.PathNames;

/**
 * Replays events on a {@link FileTree}, so that only what lasts is left of them. Every change is
 * replayed, whatever the filters say: a save through a temporary file makes sense only as a whole.
 */
final class NetEffect {
  private static final Set<String> REFUSALS = Set.of("EACCES", "EPERM", "EROFS");

  /** A path that was used and not changed. */
  record Use(
      Change.Kind kind,
      Operation op,
      int flags,
      String result,
      boolean isDirectory,
      Caller caller) {}

  /**
   * What is to be kept.
   *
   * @param callers whose changes are listed
   * @param uses which reads and failures are listed
   * @param keep returns the form in which a caller is stored
   * @param capacity the most paths to hold. Uses may take half of that.
   */
  record Settings(
      Predicate<Event> callers, Predicate<Event> uses, UnaryOperator<Caller> keep, int capacity) {}

  final FileTree files = new FileTree();
  final NavigableMap<String, Use> uses = new TreeMap<>(FileTree.TREE_ORDER);

  private final Settings settings;
  private @Nullable Event firstHalf;
  private long foldedCalls;
  private long unnamedCalls;
  private @Nullable String foldedBelow;

  NetEffect(Settings settings) {
    this.settings = settings;
  }

  void accept(Event event) {
    if (event.failed()) {
      failed(event);
      return;
    }
    switch (event.op()) {
      case CREATE, MKNOD, MKDIR, SYMLINK, LINK -> created(event);
      case UNLINK, RMDIR -> deleted(event);
      case RENAME -> renamed(event);
      case WRITE, TRUNCATE, FALLOCATE -> changed(event, Node.WRITTEN);
      // The times of a directory change with each of its entries, so they say nothing.
      case UTIMENS -> changed(event, event.directory() ? 0 : Node.TIMES);
      case CHMOD, CHOWN -> changed(event, 0);
      case SETATTR -> changed(event, event.effect().before() == null ? Node.ATTRIBUTES : 0);
      case SETXATTR, REMOVEXATTR -> changed(event, Node.ATTRIBUTES);
      case RELEASE -> released(event);
      case OPEN -> {
        if (!OpenFlag.O_WRONLY.in(event.flags())) {
          read(event);
        }
      }
      case READ, READDIR -> read(event);
      default -> {}
    }
  }

  /** How many calls were left out because the capacity had been reached. */
  long foldedCalls() {
    return foldedCalls;
  }

  /** How many calls the filters on the process have left out without knowing its name. */
  long unnamedCalls() {
    return unnamedCalls;
  }

  /** The deepest directory that holds the paths of all {@link #foldedCalls}. */
  String foldedBelow() {
    return foldedBelow == null ? "/" : foldedBelow;
  }

  private void created(Event event) {
    if (hasRoomFor(event)) {
      Slot slot = files.slotOf(event.path());
      Node old = slot.node();
      if (old != null && !old.is(Node.DOUBTFUL)) {
        // Another process has deleted the old file.
        files.remove(slot, new Removal(null, old.is(Node.DIRECTORY)));
      }
      Node node = new Node();
      node.flags = Node.NEW | (event.directory() ? Node.DIRECTORY : 0);
      node.caller = callerOf(event, null);
      files.put(slot, node);
    }
  }

  private void deleted(Event event) {
    if (hasRoomFor(event)) {
      files.remove(
          files.slotOf(event.path()), new Removal(callerOf(event, null), event.directory()));
    }
  }

  private void renamed(Event event) {
    String to = event.to();
    if (to == null || !hasRoomFor(event)) {
      return;
    }
    boolean isExchange = RenameFlag.RENAME_EXCHANGE.in(event.flags());
    if (isExchange && firstHalf != null && to.equals(firstHalf.path())) {
      // A source gives an exchange as two events, and the first has done it all.
      firstHalf = null;
      return;
    }
    firstHalf = isExchange ? event : null;
    Slot from = files.slotOf(event.path());
    Slot target = files.slotOf(to);
    Node moved = files.take(from);
    moved.caller = callerOf(event, moved.caller);
    moved.flags = (moved.flags & ~Node.MAYBE_REPLACING) | (event.directory() ? Node.DIRECTORY : 0);
    Boolean replaced = event.effect().replaced();
    if (isExchange) {
      Node other = files.take(target);
      other.caller = callerOf(event, other.caller);
      files.put(from, other);
    } else if (target.node() != null || Boolean.TRUE.equals(replaced)) {
      Node old = files.take(target);
      if (old.origin != null) {
        files.deleted.put(old.origin, new Removal(moved.caller, event.directory()));
      }
    } else if (replaced == null && !target.parent().is(Node.NEW)) {
      moved.flags |= Node.MAYBE_REPLACING;
    }
    files.put(target, moved);
  }

  private void changed(Event event, int flags) {
    if (event.effect().deleted() || !hasRoomFor(event)) {
      return;
    }
    Node node = files.fill(files.slotOf(event.path()));
    boolean hasOwnership = event.effect().before() != null && !node.is(Node.NEW);
    if (hasOwnership) {
      node.before = node.before == null ? event.effect().before() : node.before;
      node.after = event.effect().after();
    }
    // A file is credited to the program that wrote it, and not to one that set its mode afterwards.
    boolean isAuthor =
        flags == Node.WRITTEN
            ? !(node.is(Node.NEW) && node.is(Node.WRITTEN))
            : !node.is(Node.NEW | Node.WRITTEN);
    if (isAuthor || node.caller == null) {
      node.caller = callerOf(event, node.caller);
    }
    node.flags |= flags | (event.directory() ? Node.DIRECTORY : 0);
  }

  /**
   * Only fanotify reports closes. Its opens have no flags, so a close tells what the open was for.
   */
  private void released(Event event) {
    if (!event.writable()) {
      read(
          Event.of(Operation.READ, event.path())
              .build(event.micros(), event.caller(), event.origin()));
    } else if (hasRoomFor(event)) {
      Node node = files.fill(files.slotOf(event.path()));
      node.caller = node.caller == null ? callerOf(event, null) : node.caller;
      node.flags |= Node.WAS_WRITABLE;
    }
  }

  private void read(Event event) {
    Node node = files.find(event.path());
    if (node == null || !node.is(Node.NEW)) {
      used(event, Change.Kind.READ);
    }
  }

  private void failed(Event event) {
    if (REFUSALS.contains(event.result())) {
      used(event, Change.Kind.REFUSED);
    } else if (event.result().equals("ENOENT")) {
      // Whatever the call was for, it has looked for the name, and that is what --perm r asks for.
      used(
          Event.of(Operation.OPEN, event.path())
              .flags(0)
              .result(event.result())
              .build(event.micros(), event.caller(), event.origin()),
          Change.Kind.MISSING);
    }
  }

  /**
   * A refusal says more than a read, a read more than an earlier miss, and a named caller more than
   * an unnamed one.
   */
  private void used(Event event, Change.Kind kind) {
    Use known = uses.get(event.path());
    boolean saysMore =
        known == null
            || kind.compareTo(known.kind()) < 0
            || (kind == known.kind() && known.caller().comm() == null);
    if (!saysMore || !settings.uses().test(event)) {
      return;
    }
    if (known == null && (uses.size() >= settings.capacity() / 2 || isFull())) {
      fold(event.path());
    } else {
      uses.put(
          event.path(),
          new Use(
              kind,
              event.op(),
              event.flags(),
              event.result(),
              event.directory(),
              settings.keep().apply(event.caller())));
    }
  }

  private @Nullable Caller callerOf(Event event, @Nullable Caller otherwise) {
    if (settings.callers().test(event)) {
      return settings.keep().apply(event.caller());
    }
    unnamedCalls += event.caller().comm() == null ? 1 : 0;
    return otherwise;
  }

  private boolean isFull() {
    return files.size() + uses.size() >= settings.capacity();
  }

  private boolean hasRoomFor(Event event) {
    boolean hasRoom = !isFull() || files.find(event.path()) != null;
    if (!hasRoom) {
      fold(event.path());
    }
    return hasRoom;
  }

  private void fold(String path) {
    String top = foldedBelow == null ? PathNames.parent(path) : foldedBelow;
    while (!PathNames.isWithin(path, top)) {
      top = PathNames.parent(top);
    }
    foldedBelow = top;
    foldedCalls++;
  }
}
