package whofs.run;

import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Ownership;
import whofs.linux.FullStat;
import whofs.linux.Stat;
import whofs.run.Change.Kind;
import whofs.run.Change.Note;
import whofs.run.FileTree.Node;
import whofs.run.FileTree.Removal;
import whofs.text.PathNames;

/**
 * Makes the answer from a {@link NetEffect}, and holds it against the files as they are at the end.
 * Each change is passed on at once, since a list of them all would double the memory.
 */
final class Listing {
  private final NetEffect effect;
  private final FileTree files;
  private final Function<String, @Nullable FullStat> stats;

  /**
   * A node with its path, and the path that its name had before any directory above it was renamed.
   */
  private record Place(String path, String origin) {}

  /** {@code stats} gives null for a path that does not exist. */
  Listing(NetEffect effect, Function<String, @Nullable FullStat> stats) {
    this.effect = effect;
    this.files = effect.files;
    this.stats = stats;
  }

  /**
   * The files that were open for writing and have changed since a time, though no write was
   * reported.
   */
  List<String> changedWithoutWrite(long sinceMicros) {
    List<String> paths = new ArrayList<>();
    walk(
        files.root,
        new Place("/", "/"),
        (node, place) -> {
          boolean isSuspect =
              node.is(Node.WAS_WRITABLE)
                  && !node.is(Node.NEW | Node.WRITTEN | Node.ATTRIBUTES | Node.DOUBTFUL);
          FullStat stat = isSuspect ? stats.apply(place.path()) : null;
          if (stat != null && stat.stat().isRegular() && stat.modified().micros() >= sinceMicros) {
            paths.add(place.path());
          }
        });
    return paths;
  }

  /**
   * Gives each path once. Within a kind of change, a directory comes directly before its contents.
   * This can be called only once.
   */
  void forEach(Consumer<Change> out) {
    Consumer<Change> once =
        change -> {
          files.temporary.remove(change.path());
          effect.uses.remove(change.path());
          out.accept(change);
        };
    walk(files.root, new Place("/", "/"), (node, place) -> listPresent(node, place, once));
    files.deleted.forEach((path, removal) -> listRemoved(Kind.DELETED, path, removal, once));
    while (!files.temporary.isEmpty()) {
      Map.Entry<String, Removal> first = files.temporary.pollFirstEntry();
      listRemoved(Kind.TEMPORARY, first.getKey(), first.getValue(), once);
    }
    effect.uses.forEach(
        (path, use) ->
            out.accept(
                Change.of(
                    use.kind(),
                    Event.of(use.op(), path)
                        .flags(use.flags())
                        .result(use.result())
                        .directory(use.isDirectory()),
                    use.caller(),
                    Set.of())));
  }

  private static void walk(Node node, Place place, BiConsumer<Node, Place> visitor) {
    visitor.accept(node, place);
    if (node.children != null) {
      String origin = node.origin != null ? node.origin : place.origin();
      node.children.forEach(
          (name, child) ->
              walk(
                  child,
                  new Place(PathNames.join(place.path(), name), PathNames.join(origin, name)),
                  visitor));
    }
  }

  private void listPresent(Node node, Place place, Consumer<Change> out) {
    String path = place.path();
    boolean isMoved =
        node.origin != null && !node.origin.equals(place.origin()) && !node.origin.equals(path);
    boolean isArrival = node.is(Node.NEW) || isMoved;
    boolean hasOwnership = !Objects.equals(node.before, node.after);
    if (!isArrival && !hasOwnership && !node.is(Node.WRITTEN | Node.TIMES | Node.ATTRIBUTES)) {
      return;
    }
    FullStat full = stats.apply(path);
    Stat stat = full == null ? null : full.stat();
    if (stat == null
        ? node.is(Node.DOUBTFUL) || PathNames.isUnnamed(path)
        : !isArrival && !hasOwnership && isOnlyTraffic(node, stat)) {
      return;
    }
    Removal old = isArrival || node.is(Node.DOUBTFUL) ? takeDeleted(place) : null;
    Caller caller = node.caller != null ? node.caller : old == null ? null : old.caller();
    if (caller == null) {
      return;
    }
    Kind kind =
        isMoved ? Kind.RENAMED : node.is(Node.NEW) && old == null ? Kind.CREATED : Kind.MODIFIED;
    boolean isDirectory = stat == null ? node.is(Node.DIRECTORY) : stat.isDirectory();
    Event.Builder event =
        Event.of(operationOf(kind, node, isDirectory), path)
            .to(isMoved ? node.origin : null)
            .directory(isDirectory)
            .size(stat != null && stat.isRegular() ? stat.size() : Event.UNKNOWN)
            .effect(
                hasOwnership
                    ? Effect.NONE.withOwnership(node.before, node.after)
                    : presentOwnership(node, full));
    out.accept(Change.of(kind, event, caller, notesOn(node, old != null, stat != null)));
  }

  /**
   * Where it is not known which attributes were set, the present ones are the best that can be
   * said.
   */
  private static Effect presentOwnership(Node node, @Nullable FullStat full) {
    return full == null || node.is(Node.NEW) || !node.is(Node.ATTRIBUTES)
        ? Effect.NONE
        : Effect.NONE.withOwnership(
            null, new Ownership(full.stat().mode(), full.stat().uid(), full.gid()));
  }

  /** What is written to a FIFO or a terminal does not stay there. */
  private static boolean isOnlyTraffic(Node node, Stat stat) {
    return !node.is(Node.TIMES | Node.ATTRIBUTES)
        && !stat.isRegular()
        && stat.type() != Stat.S_IFBLK;
  }

  private @Nullable Removal takeDeleted(Place place) {
    Removal old = files.deleted.remove(place.path());
    return old != null ? old : files.deleted.remove(place.origin());
  }

  private static Set<Note> notesOn(Node node, boolean hasReplaced, boolean exists) {
    Set<Note> notes = EnumSet.noneOf(Note.class);
    if (hasReplaced || node.is(Node.MAYBE_REPLACING)) {
      notes.add(hasReplaced ? Note.REPLACED : Note.MAYBE_REPLACED);
    }
    if (!node.is(Node.NEW) && node.is(Node.WRITTEN | Node.TIMES)) {
      notes.add(node.is(Node.WRITTEN) ? Note.WRITTEN : Note.TIMES);
    }
    if (!node.is(Node.NEW) && node.is(Node.ATTRIBUTES)) {
      notes.add(Note.ATTRIBUTES);
    }
    if (!exists) {
      notes.add(Note.GONE);
    }
    return notes;
  }

  private static Operation operationOf(Kind kind, Node node, boolean isDirectory) {
    if (kind != Kind.MODIFIED) {
      return kind == Kind.RENAMED
          ? Operation.RENAME
          : isDirectory ? Operation.MKDIR : Operation.CREATE;
    } else if (node.is(Node.NEW | Node.WRITTEN)) {
      return Operation.WRITE;
    } else if (node.before != null && node.after != null && !node.before.equals(node.after)) {
      return node.before.differsInOwnerOrGroup(node.after) ? Operation.CHOWN : Operation.CHMOD;
    }
    return node.is(Node.TIMES) ? Operation.UTIMENS : Operation.SETATTR;
  }

  private void listRemoved(Kind kind, String path, Removal removal, Consumer<Change> out) {
    Caller caller = removal.caller();
    if (caller != null) {
      boolean isBack = kind == Kind.DELETED && stats.apply(path) != null;
      Operation op = removal.isDirectory() ? Operation.RMDIR : Operation.UNLINK;
      out.accept(
          Change.of(
              kind,
              Event.of(op, path).directory(removal.isDirectory()),
              caller,
              isBack ? Set.of(Note.RECREATED) : Set.of()));
    }
  }
}
