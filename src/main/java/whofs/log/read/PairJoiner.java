package whofs.log.read;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Action;
import whofs.event.Event;
import whofs.event.Operation;

/**
 * Joins the two text lines of a read, a write or a create into one event, and all the lines of a
 * diff. LoggedFS may put other callers' lines between a request and its result, so later entries
 * are queued behind a request to keep the log's order.
 */
final class PairJoiner {
  private static final int MAX_HELD_CHARACTERS = 1 << 20;
  private static final int MAX_DIFF_LINES = 30_000;
  private static final String DIFF_HEADER = "--- ";
  private static final long MAX_WAIT_NANOS = Duration.ofMillis(500).toNanos();

  private final Consumer<LogEntry> out;
  private final ArrayDeque<Slot> held = new ArrayDeque<>();
  private final Map<TransferKey, Slot> requests = new HashMap<>();

  /**
   * The last entry, if it is the only request without a result. It is kept out of the map, because
   * its result is nearly always the next line.
   */
  private @Nullable Slot loneRequest;

  private @Nullable Slot previous;
  private int heldCharacters;

  private static final class Slot {
    final int characters;
    LogEntry entry;
    boolean open;
    @Nullable Long idleSince;

    Slot(LogEntry entry) {
      this.entry = entry;
      this.characters =
          entry.lines().isEmpty()
              ? entry.event().path().length() + 1
              : entry.lines().get(0).length();
    }
  }

  /**
   * A map key of the fields that a request and its result share: operation, offset, path, pid and
   * host.
   */
  private record TransferKey(Event event) {
    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof TransferKey that
          && event.op() == that.event.op()
          && event.offset() == that.event.offset()
          && sameFileAndProcess(event, that.event);
    }

    @Override
    public int hashCode() {
      int hash = event.path().hashCode() * 31 + Long.hashCode(event.offset());
      return hash * 31 + event.caller().pid();
    }
  }

  PairJoiner(Consumer<LogEntry> out) {
    this.out = out;
  }

  void add(LogEntry entry) {
    if (!completesPrevious(entry) && !completesRequest(entry)) {
      boolean request = entry.isUnfinished();
      if (request || mayHaveSecondLine(entry)) {
        Slot slot = hold(entry);
        slot.open = true;
        if (request && requests.isEmpty()) {
          loneRequest = slot;
        } else if (request) {
          abandon(requests.put(new TransferKey(entry.event()), slot));
        } else {
          previous = slot;
        }
      } else if (held.isEmpty()) {
        out.accept(entry);
      } else {
        hold(entry);
      }
    }
    release();
  }

  /**
   * Stops waiting for second lines that are overdue. Called while a followed log has no new data.
   */
  void idle(long nanoTime) {
    for (Slot slot : held) {
      if (slot.idleSince == null) {
        slot.idleSince = nanoTime;
      } else if (nanoTime - slot.idleSince > MAX_WAIT_NANOS) {
        abandon(slot);
      }
    }
    release();
  }

  void finish() {
    held.forEach(this::abandon);
    release();
  }

  private Slot hold(LogEntry entry) {
    Slot slot = new Slot(entry);
    held.add(slot);
    heldCharacters += slot.characters;
    return slot;
  }

  private void release() {
    // The size limit never evicts the newest entry, so that even the longest line can be joined
    // with its second line.
    while (!held.isEmpty()
        && (!held.getFirst().open || (heldCharacters > MAX_HELD_CHARACTERS && held.size() > 1))) {
      Slot slot = held.removeFirst();
      abandon(slot);
      heldCharacters -= slot.characters;
      out.accept(slot.entry);
    }
  }

  private void abandon(@Nullable Slot slot) {
    if (slot != null && slot.open) {
      slot.open = false;
      requests.remove(new TransferKey(slot.entry.event()), slot);
    }
  }

  private static boolean mayHaveSecondLine(LogEntry entry) {
    Event event = entry.event();
    return !entry.json()
        && !event.failed()
        && (event.op() == Operation.CREATE
            ? event.mode() != Event.UNKNOWN
            : event.op() == Operation.FALLOCATE
                || (event.op() == Operation.WRITE
                    && event.size() == Event.UNKNOWN
                    && !isGrowth(event)));
  }

  private static boolean isGrowth(Event event) {
    return event.effect().grew() != Event.UNKNOWN || event.effect().grewTogether() != Event.UNKNOWN;
  }

  /**
   * Joins the entry to the one just before it, if it is the open line of a create or the growth
   * line of a write or a fallocate. whofs writes both lines together, with the same time. In
   * LoggedFS's logs an open is a separate, later operation, and is not joined.
   */
  private boolean completesPrevious(LogEntry entry) {
    Slot slot = previous;
    previous = null;
    if (slot == null || !slot.open) {
      return false;
    }
    slot.open = false;
    Event first = slot.entry.event();
    Event second = entry.event();
    if (first.action() != null || second.action() != null) {
      return continuesDiff(slot, entry);
    }
    if (entry.json()
        || (first.op() == Operation.CREATE ? second.op() != Operation.OPEN : !isGrowth(second))
        || second.failed()
        || second.micros() != first.micros()
        || !sameFileAndProcess(first, second)) {
      return false;
    }
    join(
        slot,
        entry,
        Event.of(first.op(), first.path())
            .mode(first.mode())
            .size(first.size())
            .offset(first.offset())
            .flags(second.flags())
            .effect(second.effect()));
    return true;
  }

  /** Joins a line of a diff to the lines before it. The first header gives the diff's path. */
  private boolean continuesDiff(Slot slot, LogEntry entry) {
    Event begun = slot.entry.event();
    Action before = begun.action();
    Action next = entry.event().action();
    if (before == null
        || next == null
        || entry.json()
        || entry.event().micros() != begun.micros()) {
      return false;
    }
    List<String> diff = Stream.concat(before.diff().stream(), next.diff().stream()).toList();
    String path =
        diff.stream()
            .filter(line -> line.startsWith(DIFF_HEADER))
            .map(line -> line.substring(DIFF_HEADER.length()))
            .findFirst()
            .orElse(begun.path());
    slot.entry =
        new LogEntry(
            Event.ofDiff(begun.micros(), path, diff, begun.caller(), begun.origin()),
            false,
            List.of());
    slot.open = diff.size() < MAX_DIFF_LINES;
    previous = slot;
    return true;
  }

  /**
   * Joins the entry to its request, if it is the result of a read or a write. For a read that
   * fails, LoggedFS logs the request line again, marked as a failure.
   */
  private boolean completesRequest(LogEntry entry) {
    Event result = entry.event();
    boolean answers =
        result.failed() ? result.op() == Operation.READ : result.size() != Event.UNKNOWN;
    Slot slot = takeRequest(answers && !entry.json() ? new TransferKey(result) : null);
    if (slot == null) {
      return false;
    }
    slot.open = false;
    Event.Builder whole =
        Event.of(result.op(), result.path())
            .result(result.result())
            .requested(slot.entry.event().requested())
            .size(result.size())
            .offset(result.offset());
    join(slot, entry, whole);
    return true;
  }

  /**
   * Removes and returns the request that matches the result. Must also be called for an entry that
   * is not a result, with null, to move {@link #loneRequest} into the map.
   */
  private @Nullable Slot takeRequest(@Nullable TransferKey result) {
    Slot lone = loneRequest;
    loneRequest = null;
    if (lone != null && lone.open) {
      TransferKey request = new TransferKey(lone.entry.event());
      if (request.equals(result)) {
        return lone;
      }
      requests.put(request, lone);
    }
    return result == null || requests.isEmpty() ? null : requests.remove(result);
  }

  private static void join(Slot slot, LogEntry second, Event.Builder whole) {
    LogEntry first = slot.entry;
    Event begun = first.event();
    List<String> lines =
        first.lines().isEmpty() || second.lines().isEmpty()
            ? List.of()
            : List.of(first.lines().get(0), second.lines().get(0));
    slot.entry =
        new LogEntry(
            whole.content(begun.content()).build(begun.micros(), begun.caller(), begun.origin()),
            false,
            lines);
  }

  private static boolean sameFileAndProcess(Event a, Event b) {
    return a.caller().pid() == b.caller().pid()
        && a.path().equals(b.path())
        && Objects.equals(a.origin().host(), b.origin().host());
  }
}
