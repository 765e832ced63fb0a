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

  ActionRecognizer(PendingActions pending) {
    this.pending = pending;
  }

  void accept(Event event) {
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
      default -> {}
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
    // Ignore a failed getattr or getxattr unless it was refused. Programs routinely probe for names
    // that do not exist.
    if (refused || (event.op() != Operation.GETATTR && event.op() != Operation.GETXATTR)) {
      ActionKind kind = refused ? ActionKind.REFUSED : ActionKind.FAILED;
      Predicate<PendingAction> isSameFailure =
          other -> other.event.op() == event.op() && other.event.result().equals(event.result());
      PendingAction same = lastOfPid(event, event.path(), isSameFailure);
      if (same == null) {
        pending.add(kind, event.path(), event);
      } else {
        same.repeat(new PendingAction(kind, event.path(), event));
      }
    }
  }

  private void create(Event event) {
    PendingAction last = lastChange(event, event.path());
    if (last != null && last.is(ActionKind.DELETED, ActionKind.TEMPORARY)) {
      pending.remove(last);
    }
    boolean replaces =
        (last != null && last.is(ActionKind.DELETED))
            || Boolean.TRUE.equals(event.effect().replaced());
    begin(replaces ? ActionKind.REPLACED : ActionKind.CREATED, event.path(), event);
  }

  private void write(Event event) {
    PendingAction opened = lastOfPid(event, event.path(), action -> action.is(ActionKind.OPENED));
    ActionKind kind =
        kindOfWrite(event, opened != null && OpenFlag.O_APPEND.in(opened.event.flags()));
    PendingAction action = lastChange(event, event.path());
    if (action == null || action.is(ActionKind.DELETED, ActionKind.TEMPORARY, ActionKind.RENAMED)) {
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
    PendingAction former = lastChange(event, to);
    boolean wasMovedAside = former != null && former.is(ActionKind.RENAMED, ActionKind.DELETED);
    Boolean replaced = wasMovedAside ? Boolean.TRUE : event.effect().replaced();
    ActionKind result = Boolean.FALSE.equals(replaced) ? ActionKind.CREATED : ActionKind.REPLACED;
    PendingAction temporary =
        pending.last(
            event.path(),
            action -> action.is(ActionKind.CREATED) && action.event.op() != Operation.MKDIR);
    if (temporary != null
        && !hasOtherWriters(temporary)
        && (temporary.pid() == event.caller().pid() || result == ActionKind.REPLACED)) {
      pending.removeIf(event.path(), action -> !action.equals(temporary) && !action.isFailure());
      dropAccesses(event, to);
      pending.move(temporary, to);
      temporary.kind = result;
      temporary.event = event;
    } else if (Boolean.TRUE.equals(replaced)) {
      begin(ActionKind.REPLACED, to, event);
    } else {
      begin(ActionKind.RENAMED, event.path(), event);
    }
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
    PendingAction last = lastOfPid(event, event.path(), action -> !action.isFailure());
    if (last == null) {
      pending.add(kind, event.path(), event).add(event);
    } else if (last.is(ActionKind.OPENED, kind)) {
      last.kind = kind;
      last.add(event);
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
