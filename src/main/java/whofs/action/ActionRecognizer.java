package whofs.action;

import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.action.PendingActions.PendingAction;
import whofs.event.ActionKind;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.text.PathNames;

/**
 * Turns each event into a new pending action, or merges it into an earlier one. For example,
 * create, write and rename become one replacement.
 */
final class ActionRecognizer {
  private static final Set<String> REFUSALS = Set.of("EACCES", "EPERM", "EROFS");

  private final PendingActions pending;

  private final boolean showsMissingNames;

  private final long slowMicros;

  ActionRecognizer(PendingActions pending, boolean showsMissingNames, long slowMicros) {
    this.slowMicros = slowMicros;
    this.pending = pending;
    this.showsMissingNames = showsMissingNames;
  }

  /** Drops the failed lookup by which the kernel has checked that this event's new name is free. */
  void dropLookupBefore(Event event) {
    String name = event.newName();
    if (showsMissingNames && name != null) {
      pending.removeIf(
          name, action -> action.pid() == event.caller().pid() && isMissingName(action.event));
    }
  }

  private static boolean isMissingName(Event event) {
    return (event.op() == Operation.GETATTR || event.op() == Operation.OPEN)
        && event.result().equals("ENOENT");
  }

  void accept(Event event) {
    dropLookupBefore(event);
    if (event.failed()) {
      fail(event);
      return;
    }
    switch (event.op()) {
      case CREATE, MKNOD, MKDIR, SYMLINK, LINK -> create(event);
      case WRITE, TRUNCATE, FALLOCATE -> write(event);
      case RENAME -> rename(event);
      case UNLINK, RMDIR -> delete(event);
      case CHMOD -> setAttribute(ActionKind.MODE_CHANGED, event);
      case CHOWN -> setAttribute(ActionKind.OWNER_CHANGED, event);
      case UTIMENS -> setAttribute(ActionKind.TOUCHED, event);
      case SETATTR, SETXATTR, REMOVEXATTR -> setAttribute(ActionKind.ATTRIBUTES_SET, event);
      case OPEN ->
          access(OpenFlag.O_EXEC.in(event.flags()) ? ActionKind.RAN : ActionKind.OPENED, event);
      case READ, READLINK -> access(ActionKind.READ, event);
      case READDIR -> access(ActionKind.LISTED, event);
      case FSYNC, FSYNCDIR -> sync(event);
      default -> addIfSlow(event);
    }
  }

  private void sync(Event event) {
    PendingAction change = event.op() == Operation.FSYNC ? lastChange(event, event.path()) : null;
    if (change != null) {
      change.add(event);
    } else {
      addOrRepeat(ActionKind.SYNCED, event);
    }
  }

  private void addIfSlow(Event event) {
    if (event.tookMicros() >= slowMicros) {
      addOrRepeat(ActionKind.SLOW, event);
    }
  }

  private void addOrRepeat(ActionKind kind, Event event) {
    Predicate<PendingAction> isSameCall =
        other -> other.event.op() == event.op() && other.event.result().equals(event.result());
    PendingAction same = lastOfPid(event, event.path(), isSameCall);
    if (same == null) {
      pending.add(kind, event.path(), event);
    } else {
      same.repeat(new PendingAction(kind, event.path(), event));
    }
  }

  /**
   * Whether {@code other} is a by-product of an editor's save: the swap file, or a temporary file
   * that the same process created and removed in the same directory.
   */
  static boolean isPartOfSave(PendingAction other, PendingAction save) {
    if (other.pid() != save.pid() || !PathNames.areSiblings(other.path, save.path)) {
      return false;
    }
    String swap = swapStem(save.path);
    String name = PathNames.name(other.path);
    return other.is(ActionKind.TEMPORARY)
        || (name.startsWith(swap) && name.length() == swap.length() + 1);
  }

  /**
   * Marks a write as a rewrite if the same process also used the file's swap file. That is an
   * editor's save, even if the events show only growth.
   */
  void recogniseSave(PendingAction action) {
    if (action.is(ActionKind.APPENDED, ActionKind.WRITTEN)) {
      String swap = PathNames.resolve(PathNames.parent(action.path), swapStem(action.path) + "p");
      if (lastOfPid(action.event, swap, other -> true) != null) {
        action.kind = ActionKind.REWRITTEN;
      }
    }
  }

  private static String swapStem(String path) {
    String name = PathNames.name(path);
    return (name.startsWith(".") ? "" : ".") + name + ".sw";
  }

  private void fail(Event event) {
    boolean refused = REFUSALS.contains(event.result());
    // Programs routinely probe for names and attributes that do not exist, so a failed getattr or
    // getxattr counts only if it was refused, or if the user asked for failures.
    if (refused
        || (isMissingName(event)
            ? showsMissingNames
            : event.op() != Operation.GETATTR && event.op() != Operation.GETXATTR)) {
      addOrRepeat(refused ? ActionKind.REFUSED : ActionKind.FAILED, event);
    } else {
      addIfSlow(event);
    }
  }

  private void create(Event event) {
    boolean replaces =
        takeBackDeletion(event, event.path()) || Boolean.TRUE.equals(event.effect().replaced());
    ActionKind kind = replaces ? ActionKind.REPLACED : ActionKind.CREATED;
    String linked = event.op() == Operation.LINK ? event.to() : null;
    PendingAction unnamed = linked == null ? null : unnamedFileAt(event, linked);
    if (unnamed == null) {
      begin(kind, event.path(), event);
    } else {
      pending.move(unnamed, event.path());
      unnamed.gotName(kind, event);
    }
  }

  /**
   * The process's pending change to a file that O_TMPFILE made, or null. The kernel calls such a
   * file #INODE, and for a person the link that names it is its creation.
   */
  private @Nullable PendingAction unnamedFileAt(Event link, String path) {
    PendingAction change = PathNames.isUnnamed(path) ? lastChange(link, path) : null;
    return change == null
            || (change.event.op() == Operation.CREATE
                && !OpenFlag.O_TMPFILE.in(change.event.flags()))
        ? null
        : change;
  }

  private void write(Event event) {
    PendingAction opened = lastOfPid(event, event.path(), action -> action.is(ActionKind.OPENED));
    ActionKind kind =
        kindOfWrite(event, opened != null && OpenFlag.O_APPEND.in(opened.event.flags()));
    PendingAction action = lastChange(event, event.path());
    if (action == null
        || action.is(ActionKind.DELETED, ActionKind.TEMPORARY, ActionKind.RENAMED)
        || action.hasBytesOfAnotherProgram(event)) {
      action = begin(kind, event.path(), event);
    } else if (action.is(ActionKind.TRUNCATED, ActionKind.APPENDED, ActionKind.WRITTEN)
        && kind != action.kind) {
      boolean cut =
          kind == ActionKind.TRUNCATED
              || kind == ActionKind.REWRITTEN
              || action.is(ActionKind.TRUNCATED);
      action.kind = cut ? ActionKind.REWRITTEN : ActionKind.APPENDED;
    }
    action.add(event);
  }

  private static ActionKind kindOfWrite(Event event, boolean openedToAppend) {
    Effect effect = event.effect();
    if (event.op() == Operation.TRUNCATE) {
      return ActionKind.TRUNCATED;
    }
    if (event.op() == Operation.FALLOCATE) {
      return ActionKind.WRITTEN;
    }
    if (effect.placement() == Effect.Placement.REWRITTEN) {
      return ActionKind.REWRITTEN;
    }
    boolean appends =
        openedToAppend
            || effect.placement() == Effect.Placement.APPENDED
            || effect.grew() > 0
            || effect.grewTogether() > 0;
    return appends ? ActionKind.APPENDED : ActionKind.WRITTEN;
  }

  private void rename(Event event) {
    String to = event.to();
    if (to == null) {
      begin(ActionKind.RENAMED, event.path(), event);
      return;
    }
    Boolean replaced = takeBackDeletion(event, to) ? Boolean.TRUE : event.effect().replaced();
    PendingAction temporary = newFileAt(event.path());
    if (temporary != null
        && !hasOtherWriters(temporary)
        && (temporary.pid() == event.caller().pid() || Boolean.TRUE.equals(replaced))) {
      // A rename or a deletion under the temporary name was of an earlier file, and stays.
      pending.removeIf(
          event.path(),
          action ->
              !action.equals(temporary)
                  && !action.isFailure()
                  && !action.is(ActionKind.RENAMED, ActionKind.DELETED));
      dropAccesses(event, to);
      pending.move(temporary, to);
      temporary.kind =
          replaced == null
              ? ActionKind.WRITTEN
              : replaced ? ActionKind.REPLACED : ActionKind.CREATED;
      temporary.event = event;
    } else if (Boolean.TRUE.equals(replaced)) {
      begin(ActionKind.REPLACED, to, event);
    } else {
      begin(ActionKind.RENAMED, event.path(), event);
    }
  }

  /** The pending creation of the file that is now at this path, or null. */
  private @Nullable PendingAction newFileAt(String path) {
    PendingAction last =
        pending.last(
            path,
            action ->
                action.is(
                    ActionKind.CREATED,
                    ActionKind.REPLACED,
                    ActionKind.RENAMED,
                    ActionKind.DELETED));
    return last != null && last.is(ActionKind.CREATED) && last.event.op() != Operation.MKDIR
        ? last
        : null;
  }

  /**
   * Drops the process's pending deletion of a path that it now fills again, since the two are one
   * replacement. Returns whether there was one.
   */
  private boolean takeBackDeletion(Event event, String path) {
    PendingAction last = lastChange(event, path);
    if (last != null && last.is(ActionKind.DELETED, ActionKind.TEMPORARY)) {
      pending.remove(last);
    }
    return last != null && last.is(ActionKind.DELETED);
  }

  private boolean hasOtherWriters(PendingAction created) {
    return pending.last(
            created.path, other -> other.pid() != created.pid() && other.kind.changesContent())
        != null;
  }

  private void delete(Event event) {
    PendingAction created = lastChange(event, event.path());
    if (created != null && created.is(ActionKind.CREATED)) {
      created.kind = ActionKind.TEMPORARY;
    } else if (!endsBackup(event)) {
      begin(ActionKind.DELETED, event.path(), event);
    }
  }

  /**
   * Recognises the last step of a save with a backup: rename FILE to FILE~, create FILE, delete
   * FILE~. Merges the steps into one replacement, and returns whether it did.
   */
  private boolean endsBackup(Event deletion) {
    if (!deletion.path().endsWith("~")) {
      return false;
    }
    String original = deletion.path().substring(0, deletion.path().length() - 1);
    PendingAction backup =
        lastOfPid(
            deletion,
            original,
            action -> action.is(ActionKind.RENAMED) && deletion.path().equals(action.event.to()));
    PendingAction recreated = lastChange(deletion, original);
    if (backup == null
        || recreated == null
        || !recreated.is(ActionKind.CREATED, ActionKind.REPLACED)) {
      return false;
    }
    pending.remove(backup);
    pending.removeIf(deletion.path(), action -> action.pid() == recreated.pid());
    recreated.kind = ActionKind.REPLACED;
    return true;
  }

  private void setAttribute(ActionKind kind, Event event) {
    PendingAction change = lastChange(event, event.path());
    PendingAction action =
        change != null && change.is(ActionKind.CREATED, ActionKind.REPLACED, ActionKind.TEMPORARY)
            ? change
            : lastOfPid(event, event.path(), each -> each.kind == kind);
    if (action == null) {
      action = begin(kind, event.path(), event);
    }
    action.add(event);
    if (change != null && !action.equals(change) && action.showsNoNewOwnership()) {
      pending.remove(action);
    }
  }

  private void access(ActionKind kind, Event event) {
    PendingAction last =
        lastOfPid(
            event, event.path(), action -> !action.isFailure() && !action.is(ActionKind.SLOW));
    if (last == null) {
      pending.add(kind, event.path(), event).add(event);
    } else if (last.is(ActionKind.OPENED, kind)) {
      last.kind = kind;
      last.add(event);
    } else {
      addIfSlow(event);
    }
  }

  /**
   * Starts a pending change, and drops the same process's earlier opens and reads of the path,
   * which were part of that change.
   */
  private PendingAction begin(ActionKind kind, String path, Event event) {
    dropAccesses(event, path);
    return pending.add(kind, path, event);
  }

  private void dropAccesses(Event event, String path) {
    pending.removeIf(
        path,
        action ->
            action.pid() == event.caller().pid()
                && action.is(ActionKind.OPENED, ActionKind.READ, ActionKind.LISTED));
  }

  private @Nullable PendingAction lastChange(Event event, String path) {
    return lastOfPid(
        event, path, action -> action.kind.changesContent() || action.is(ActionKind.TEMPORARY));
  }

  private @Nullable PendingAction lastOfPid(
      Event event, String path, Predicate<PendingAction> wanted) {
    return pending.last(
        path, action -> action.pid() == event.caller().pid() && wanted.test(action));
  }
}
