package whofs.source.notify;

import static whofs.text.Escapes.escape;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;
import whofs.event.Caller;
import whofs.event.Effect;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.event.RenameFlag;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.FullStat;
import whofs.linux.Notification;
import whofs.linux.Posix;
import whofs.process.ProcessTree;
import whofs.source.EventSink;

/**
 * Makes the events of a tree of processes, in their order and with the paths of their time. Later
 * notifications complete an event, so each is held until the kernel's queue has been emptied once
 * more.
 */
final class OrderedTranslator implements RoundTranslator {
  /** How long an event waits for a notification that may never come. */
  private static final long PATIENCE_MICROS = 100_000;

  private static final int MAX_HELD = 16_384;

  /** Without a caller, it is a stranger's rename of a directory, which only changes paths. */
  private record Held(
      Notification notification,
      @Nullable Caller caller,
      long micros,
      long round,
      Replacements.@Nullable Verdict verdict,
      boolean mayBeUnlinked) {}

  private final ProcessTree tree;
  private final MarkedFilesystems marked;
  private final EventSink sink;
  private final DirectoryNames directories;
  private final Replacements replacements = new Replacements(this::isOld);
  private final MergedRenames renames = new MergedRenames(this::isGone);
  private final Deque<Held> held = new ArrayDeque<>();
  private final int ownPid = Posix.pid();
  private final long startedAt = Event.now();
  private long rounds;
  private boolean suspectsMergedRename;

  OrderedTranslator(ProcessTree tree, MarkedFilesystems marked, EventSink sink) {
    this.tree = tree;
    this.marked = marked;
    this.sink = sink;
    this.directories = new DirectoryNames(marked::locationOf);
  }

  @Override
  public void translate(List<Notification> round, IntFunction<Caller> callers, boolean isDrained) {
    long now = Event.now();
    rounds++;
    round.forEach(directories::lookAhead);
    for (Notification each : round) {
      if (each.has(Notification.OVERFLOW)) {
        sink.gap(1);
      } else if (each.pid() != ownPid && tree.contains(each.pid())) {
        hold(each, callers, now);
      } else if (movesDirectory(each)) {
        held.add(new Held(each, null, now, rounds, null, false));
      }
    }
    if (isDrained) {
      replacements.drained();
      checkForMergedRenames();
    }
    while (held.size() > MAX_HELD
        || (isDrained && !held.isEmpty() && isComplete(held.peek(), now))) {
      emit(held.remove());
    }
  }

  @Override
  public void mountsChanged() {
    directories.forgetMountPoints();
  }

  @Override
  public boolean holdsEvents() {
    return suspectsMergedRename || held.stream().anyMatch(each -> each.caller() != null);
  }

  @Override
  public void flush() {
    while (!held.isEmpty()) {
      emit(held.remove());
    }
  }

  private void hold(Notification notification, IntFunction<Caller> callers, long now) {
    Replacements.Verdict verdict = replacements.take(notification);
    String key = notification.object();
    if (verdict != null && key != null) {
      renames.record(
          key,
          notification.directory() + notification.name(),
          notification.newDirectory() + notification.newName(),
          () -> isAt(key, notification.newDirectory(), notification.newName()),
          notification.has(Notification.IS_DIRECTORY));
    }
    if (notification.directory() != null) {
      // The directories are looked up now, so that the next round brings any rename that came
      // first.
      hasPaths(notification);
      held.add(
          new Held(
              notification,
              callers.apply(notification.pid()),
              now,
              rounds,
              verdict,
              replacements.hasChangedLinks(notification.object())));
    }
  }

  /**
   * An inode that is not where it should be gets one more round, for a rename that is yet to be
   * read.
   */
  private void checkForMergedRenames() {
    boolean isMisplaced = renames.hasMisplacedInode();
    if (renames.hasSkippedAMove() || (isMisplaced && suspectsMergedRename)) {
      flush();
      sink.gap(1);
      directories.forgetAll();
      isMisplaced = false;
    }
    suspectsMergedRename = isMisplaced;
    if (!isMisplaced) {
      renames.clear();
    }
  }

  private boolean isComplete(Held first, long now) {
    return first.round() < rounds
        && (first.caller() == null
            || now - first.micros() > PATIENCE_MICROS
            || ((first.verdict() == null || first.verdict().isSettled())
                && hasPaths(first.notification())));
  }

  private boolean hasPaths(Notification notification) {
    return directories.pathOf(notification.directory(), "") != null
        && (notification.newDirectory() == null
            || directories.pathOf(notification.newDirectory(), "") != null);
  }

  private void emit(Held next) {
    Notification notification = next.notification();
    Caller caller = next.caller();
    if (caller != null) {
      for (Event.Builder event : eventsOf(next)) {
        sink.event(
            event.directory(notification.has(Notification.IS_DIRECTORY)), next.micros(), caller);
      }
    }
    if (movesDirectory(notification)) {
      directories.moved(notification);
    }
  }

  /**
   * The kernel has merged what one process did to one name and inode. This is the likeliest order.
   */
  private List<Event.Builder> eventsOf(Held next) {
    Notification notification = next.notification();
    Replacements.Verdict verdict = next.verdict();
    String key = notification.object();
    boolean isDirectory = notification.has(Notification.IS_DIRECTORY);
    String path = directories.pathOf(notification.directory(), notification.name());
    String to = directories.pathOf(notification.newDirectory(), notification.newName());
    List<Event.Builder> events = new ArrayList<>(2);
    if (path == null || (verdict != null && to == null)) {
      // A directory that a rename has replaced gets a last notification, and never had a name here.
      if (!notification.name().isEmpty()) {
        sink.gap(1);
      }
    } else if (verdict != null) {
      replacements.giveUpOn(verdict);
      events.add(
          Event.of(Operation.RENAME, path)
              .to(to)
              .flags(verdict.isExchange() ? RenameFlag.RENAME_EXCHANGE.bit() : Event.UNKNOWN)
              .effect(Effect.NONE.withReplaced(verdict.replaced())));
    } else {
      if (notification.has(Notification.CREATE)) {
        events.add(Event.of(isDirectory ? Operation.MKDIR : Operation.CREATE, path));
      }
      // A write to a file that has been replaced still comes under its old name.
      boolean isDeleted =
          key != null
              && next.mayBeUnlinked()
              && notification.has(Notification.MODIFY)
              && isGone(key);
      Translator.used(notification, path, Effect.NONE.withDeleted(isDeleted), events);
      if (notification.has(Notification.DELETE)) {
        events.add(Event.of(isDirectory ? Operation.RMDIR : Operation.UNLINK, path));
      }
      if (key != null
          && notification.has(Notification.CREATE)
          && notification.has(Notification.DELETE)
          && isAt(key, notification.directory(), notification.name())) {
        // The name was unlinked and linked again, in an order that the merge has erased.
        events.add(Event.of(Operation.CREATE, path));
        sink.warnOnce(
            "relinked",
            "fanotify has merged the links and unlinks of "
                + escape(path)
                + ", which may have existed before");
      }
    }
    return events;
  }

  private static boolean movesDirectory(Notification notification) {
    return notification.has(Notification.RENAME) && notification.has(Notification.IS_DIRECTORY);
  }

  private boolean isGone(String key) {
    try (Fd file = marked.locate(key)) {
      return file.stat().links() == 0;
    } catch (ErrnoException e) {
      return true;
    }
  }

  private boolean isAt(String key, @Nullable String directoryKey, String name) {
    try (Fd file = marked.locate(key);
        Fd directory = marked.locate(Objects.requireNonNullElse(directoryKey, key))) {
      return directory.stat(name).isSameFile(file.stat());
    } catch (ErrnoException e) {
      return false;
    }
  }

  private boolean isOld(String key) {
    try (Fd file = marked.locate(key)) {
      FullStat.Time born = FullStat.of(file).born();
      return born == null || born.micros() < startedAt;
    } catch (ErrnoException e) {
      return true;
    }
  }
}
