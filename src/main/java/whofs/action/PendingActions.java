package whofs.action;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Action;
import whofs.event.ActionKind;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.Ownership;
import whofs.process.Scripts;
import whofs.text.Amounts;

/** The actions that are not over yet, in order of age and indexed by path. */
final class PendingActions {
  private final Set<PendingAction> all = new LinkedHashSet<>();
  private final Map<String, List<PendingAction>> byPath = new HashMap<>();

  PendingAction add(ActionKind kind, String path, Event event) {
    PendingAction action = new PendingAction(kind, path, event);
    all.add(action);
    index(action);
    return action;
  }

  void remove(PendingAction action) {
    if (all.remove(action)) {
      unindex(action);
    }
  }

  void move(PendingAction action, String path) {
    unindex(action);
    action.path = path;
    index(action);
  }

  int size() {
    return all.size();
  }

  List<PendingAction> all() {
    return List.copyOf(all);
  }

  void removeIf(String path, Predicate<PendingAction> unwanted) {
    List.copyOf(byPath.getOrDefault(path, List.of())).stream()
        .filter(unwanted)
        .forEach(this::remove);
  }

  /** The latest action on a path that meets a condition, or null. */
  @Nullable PendingAction last(String path, Predicate<PendingAction> wanted) {
    List<PendingAction> pending = byPath.getOrDefault(path, List.of());
    for (int i = pending.size() - 1; i >= 0; i--) {
      if (wanted.test(pending.get(i))) {
        return pending.get(i);
      }
    }
    return null;
  }

  private void index(PendingAction action) {
    byPath.computeIfAbsent(action.path, unused -> new ArrayList<>(2)).add(action);
  }

  private void unindex(PendingAction action) {
    byPath.computeIfPresent(
        action.path,
        (path, pending) -> pending.remove(action) && pending.isEmpty() ? null : pending);
  }

  /** An action that later events may still add to, or give another meaning. */
  static final class PendingAction {
    final long start;
    ActionKind kind;
    String path;

    /** The event that describes the action best, and supplies its process and time. */
    Event event;

    private long bytes = Event.UNKNOWN;

    /** The space that fallocate took. Writes usually go on to fill it, so the two are not added. */
    private long allocated = Event.UNKNOWN;

    private long times = 1;
    private long syncs;
    private long slowest;
    private Effect effect = Effect.NONE;

    PendingAction(ActionKind kind, String path, Event event) {
      this.kind = kind;
      this.path = path;
      this.event = event;
      this.start = event.micros();
      this.slowest = event.tookMicros();
    }

    int pid() {
      return event.caller().pid();
    }

    boolean is(ActionKind... any) {
      return Arrays.asList(any).contains(kind);
    }

    boolean isFailure() {
      return is(ActionKind.REFUSED, ActionKind.FAILED);
    }

    void add(Event more) {
      slowest = Math.max(slowest, more.tookMicros());
      if (more.op() == Operation.FSYNC) {
        syncs++;
      } else if (more.op() == Operation.FALLOCATE) {
        allocated = plus(allocated, more.bytesWritten());
      } else if (more.op() == Operation.WRITE || more.op() == Operation.READ) {
        addBytes(more.bytesWritten());
      }
      // Prefer an event that has a comm, which is often still unknown in a process's first events.
      // And for "program > file", a shell opens the file, but the program that it then execs
      // writes.
      boolean namesFirst = event.caller().comm() == null && more.caller().comm() != null;
      if (namesFirst || (more.isWrite() && isAnotherProgram(more))) {
        event = more;
      }
      addEffect(more.effect());
    }

    /** Whether this action has bytes from before an exec, which the new program must not get. */
    boolean hasBytesOfAnotherProgram(Event later) {
      return bytes > 0 && isAnotherProgram(later);
    }

    /**
     * A source misses a name above all at an exec, so a shell that loses its name has run a
     * program.
     */
    private boolean isAnotherProgram(Event later) {
      String before = event.caller().comm();
      String after = later.caller().comm();
      return before != null && (after == null ? Scripts.isShell(before) : !before.equals(after));
    }

    /** Makes the writes to an unnamed file part of the link that has named it. */
    void gotName(ActionKind creation, Event link) {
      kind = creation;
      event = link;
      effect = effect.withDeleted(false);
    }

    /** Merges a later action of the same kind into this one, as a repeat. */
    void repeat(PendingAction again) {
      times += again.times;
      syncs += again.syncs;
      slowest = Math.max(slowest, again.slowest);
      addBytes(again.bytes);
      allocated = plus(allocated, again.allocated);
      addEffect(again.effect);
      event = again.event;
    }

    /** Whether there is no sign that the action changed the file's mode, owner or group. */
    boolean showsNoNewOwnership() {
      return effect.before() == null
          ? is(ActionKind.TOUCHED, ActionKind.ATTRIBUTES_SET)
          : effect.before().equals(effect.after());
    }

    /** The slowest call is part of the action if it took {@code slowMicros} or more. */
    Event toEvent(long slowMicros) {
      long most = allocated > 0 ? Math.max(bytes, allocated) : bytes;
      long took = Math.max(slowest, event.tookMicros());
      long slow = took >= slowMicros ? took : Event.UNKNOWN;
      return event.withAction(
          new Action(finalKind(), path, most, times, List.of(), syncs, slow), effect);
    }

    /**
     * Refines ATTRIBUTES_SET into a change of owner or mode. A notification does not say which
     * attribute changed, but the stat results from before and after do.
     */
    private ActionKind finalKind() {
      Ownership before = effect.before();
      Ownership after = effect.after();
      if (kind != ActionKind.ATTRIBUTES_SET
          || before == null
          || after == null
          || before.equals(after)) {
        return kind;
      }
      return before.differsInOwnerOrGroup(after)
          ? ActionKind.OWNER_CHANGED
          : ActionKind.MODE_CHANGED;
    }

    private void addBytes(long more) {
      if (more > 0) {
        bytes = Amounts.sum(Math.max(bytes, 0), more);
      }
    }

    private static long plus(long sum, long more) {
      return more == Event.UNKNOWN ? sum : Amounts.sum(Math.max(sum, 0), more);
    }

    private void addEffect(Effect more) {
      effect =
          Effect.ofGrowth(
                  plus(effect.grew(), more.grew()),
                  plus(effect.grewTogether(), more.grewTogether()))
              .withDeleted(effect.deleted() || more.deleted())
              .withOwnership(
                  effect.before() != null ? effect.before() : more.before(),
                  more.after() != null ? more.after() : effect.after());
    }
  }
}
