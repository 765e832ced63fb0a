package whofs.action;

import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import whofs.event.Deed;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.OpenFlag;
import whofs.event.Operation;
import whofs.text.PathNames;

/** Says what each event means, given the unfinished actions before it. */
final class Interpreter {
  private static final Set<String> REFUSALS = Set.of("EACCES", "EPERM", "EROFS");

  private final Drafts drafts;

  Interpreter(Drafts drafts) {
    this.drafts = drafts;
  }

  void take(Event event) {
    if (event.failed()) {
      fail(event);
      return;
    }
    switch (event.op()) {
      case CREATE, MKNOD, MKDIR, SYMLINK, LINK -> create(event);
      case WRITE, TRUNCATE, FALLOCATE -> write(event);
      case RENAME -> rename(event);
      case UNLINK, RMDIR -> delete(event);
      case CHMOD -> setAttribute(Deed.MODE_CHANGED, event);
      case CHOWN -> setAttribute(Deed.OWNER_CHANGED, event);
      case UTIMENS -> setAttribute(Deed.TOUCHED, event);
      case SETATTR, SETXATTR, REMOVEXATTR -> setAttribute(Deed.ATTRIBUTES_SET, event);
      case OPEN -> use(OpenFlag.O_EXEC.in(event.flags()) ? Deed.RAN : Deed.OPENED, event);
      case READ, READLINK -> use(Deed.READ, event);
      case READDIR -> use(Deed.LISTED, event);
      default -> {}
    }
  }

  /**
   * A save accounts for the files that its process made and removed beside it, and for an editor's
   * swap file.
   */
  static boolean isPartOfSave(Draft other, Draft save) {
    if (other.pid() != save.pid() || !PathNames.areSiblings(other.path, save.path)) {
      return false;
    }
    String swap = swapStem(save.path);
    String name = PathNames.name(other.path);
    return other.is(Deed.TEMPORARY)
        || (name.startsWith(swap) && name.length() == swap.length() + 1);
  }

  /** A write beside the file's swap file is an editor's save, even if all that shows is growth. */
  void recogniseSave(Draft draft) {
    if (draft.is(Deed.APPENDED, Deed.WRITTEN)) {
      String swap = PathNames.resolve(PathNames.parent(draft.path), swapStem(draft.path) + "p");
      if (own(draft.event, swap, other -> true) != null) {
        draft.deed = Deed.REWRITTEN;
      }
    }
  }

  private static String swapStem(String path) {
    String name = PathNames.name(path);
    return (name.startsWith(".") ? "" : ".") + name + ".sw";
  }

  private void fail(Event event) {
    boolean refused = REFUSALS.contains(event.result());
    // Looking for a name that is not there is how most work begins.
    if (refused || (event.op() != Operation.GETATTR && event.op() != Operation.GETXATTR)) {
      Deed deed = refused ? Deed.REFUSED : Deed.FAILED;
      Draft same =
          own(
              event,
              event.path(),
              draft ->
                  draft.event.op() == event.op() && draft.event.result().equals(event.result()));
      if (same == null) {
        drafts.add(deed, event.path(), event);
      } else {
        same.repeat(new Draft(deed, event.path(), event));
      }
    }
  }

  private void create(Event event) {
    Draft last = lastChange(event, event.path());
    if (last != null && last.is(Deed.DELETED, Deed.TEMPORARY)) {
      drafts.remove(last);
    }
    boolean replaces =
        (last != null && last.is(Deed.DELETED)) || Boolean.TRUE.equals(event.effect().replaced());
    begin(replaces ? Deed.REPLACED : Deed.CREATED, event.path(), event);
  }

  private void write(Event event) {
    Draft opened = own(event, event.path(), draft -> draft.is(Deed.OPENED));
    Deed deed = deedOfWrite(event, opened != null && OpenFlag.O_APPEND.in(opened.event.flags()));
    Draft draft = lastChange(event, event.path());
    if (draft == null || draft.is(Deed.DELETED, Deed.TEMPORARY, Deed.RENAMED)) {
      draft = begin(deed, event.path(), event);
    } else if (draft.is(Deed.TRUNCATED, Deed.APPENDED, Deed.WRITTEN) && deed != draft.deed) {
      boolean cut = deed == Deed.TRUNCATED || deed == Deed.REWRITTEN || draft.is(Deed.TRUNCATED);
      draft.deed = cut ? Deed.REWRITTEN : Deed.APPENDED;
    }
    draft.add(event);
  }

  private static Deed deedOfWrite(Event event, boolean openedToAppend) {
    Effect effect = event.effect();
    if (event.op() == Operation.TRUNCATE) {
      return Deed.TRUNCATED;
    }
    if (effect.placement() == Effect.Placement.REWRITTEN) {
      return Deed.REWRITTEN;
    }
    boolean appends =
        openedToAppend
            || effect.placement() == Effect.Placement.APPENDED
            || effect.grew() > 0
            || effect.grewTogether() > 0;
    return appends ? Deed.APPENDED : Deed.WRITTEN;
  }

  private void rename(Event event) {
    String to = event.to();
    if (to == null) {
      begin(Deed.RENAMED, event.path(), event);
      return;
    }
    Draft former = lastChange(event, to);
    boolean wasMovedAside = former != null && former.is(Deed.RENAMED, Deed.DELETED);
    Boolean replaced = wasMovedAside ? Boolean.TRUE : event.effect().replaced();
    Deed result = Boolean.FALSE.equals(replaced) ? Deed.CREATED : Deed.REPLACED;
    Draft temporary =
        drafts.last(
            event.path(), draft -> draft.is(Deed.CREATED) && draft.event.op() != Operation.MKDIR);
    if (temporary != null
        && !hasOtherWriters(temporary)
        && (temporary.pid() == event.caller().pid() || result == Deed.REPLACED)) {
      drafts.on(event.path()).stream()
          .filter(draft -> !draft.equals(temporary) && !draft.is(Deed.REFUSED, Deed.FAILED))
          .forEach(drafts::remove);
      dropUses(event, to);
      drafts.move(temporary, to);
      temporary.deed = result;
      temporary.event = event;
    } else if (Boolean.TRUE.equals(replaced)) {
      begin(Deed.REPLACED, to, event);
    } else {
      begin(Deed.RENAMED, event.path(), event);
    }
  }

  private boolean hasOtherWriters(Draft made) {
    return drafts.last(made.path, other -> other.pid() != made.pid() && other.deed.changesContent())
        != null;
  }

  private void delete(Event event) {
    Draft made = lastChange(event, event.path());
    if (made != null && made.is(Deed.CREATED)) {
      made.deed = Deed.TEMPORARY;
    } else if (!endsBackup(event)) {
      begin(Deed.DELETED, event.path(), event);
    }
  }

  /** An editor moves the file aside, writes it anew, and deletes the old one. */
  private boolean endsBackup(Event deletion) {
    if (!deletion.path().endsWith("~")) {
      return false;
    }
    String original = deletion.path().substring(0, deletion.path().length() - 1);
    Draft aside =
        own(
            deletion,
            original,
            draft -> draft.is(Deed.RENAMED) && deletion.path().equals(draft.event.to()));
    Draft anew = lastChange(deletion, original);
    if (aside == null || anew == null || !anew.is(Deed.CREATED, Deed.REPLACED)) {
      return false;
    }
    drafts.remove(aside);
    drafts.on(deletion.path()).stream()
        .filter(draft -> draft.pid() == anew.pid())
        .forEach(drafts::remove);
    anew.deed = Deed.REPLACED;
    return true;
  }

  private void setAttribute(Deed deed, Event event) {
    Draft change = lastChange(event, event.path());
    Draft draft =
        change != null && change.is(Deed.CREATED, Deed.REPLACED, Deed.TEMPORARY)
            ? change
            : own(event, event.path(), each -> each.deed == deed);
    if (draft == null) {
      draft = begin(deed, event.path(), event);
    }
    draft.add(event);
    if (change != null && !draft.equals(change) && draft.showsNoNewOwnership()) {
      drafts.remove(draft);
    }
  }

  private void use(Deed deed, Event event) {
    Draft last = own(event, event.path(), draft -> !draft.is(Deed.REFUSED, Deed.FAILED));
    if (last == null) {
      drafts.add(deed, event.path(), event).add(event);
    } else if (last.is(Deed.OPENED, deed)) {
      last.deed = deed;
      last.add(event);
    }
  }

  /** A change accounts for the opening and reading that led to it. */
  private Draft begin(Deed deed, String path, Event event) {
    dropUses(event, path);
    return drafts.add(deed, path, event);
  }

  private void dropUses(Event event, String path) {
    drafts.on(path).stream()
        .filter(
            draft ->
                draft.pid() == event.caller().pid()
                    && draft.is(Deed.OPENED, Deed.READ, Deed.LISTED))
        .forEach(drafts::remove);
  }

  private @Nullable Draft lastChange(Event event, String path) {
    return own(event, path, draft -> draft.deed.changesContent() || draft.is(Deed.TEMPORARY));
  }

  private @Nullable Draft own(Event event, String path, Predicate<Draft> wanted) {
    return drafts.last(path, draft -> draft.pid() == event.caller().pid() && wanted.test(draft));
  }
}
