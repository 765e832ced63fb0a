package whofs.action;

import com.github.difflib.DiffUtils;
import com.github.difflib.UnifiedDiffUtils;
import com.github.difflib.algorithm.myers.MyersDiffWithLinearSpace;
import com.github.difflib.patch.Patch;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Action;
import whofs.event.Event;
import whofs.event.Operation;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.FullStat;
import whofs.linux.Io;
import whofs.text.Amounts;
import whofs.text.Names;

/** Keeps a copy of each named text file, to show as a diff how an action has changed it. */
public final class Differ {
  static final int MAX_BYTES = 1 << 20;
  static final int MAX_LINES = 10_000;
  private static final int CONTEXT = 3;

  private static final int MAX_WRITERS = 8;

  /** A source reports a change within this time, unless it is flooded. */
  private static final long REPORT_MICROS = 100_000;

  private final Map<String, Snapshot> snapshots = new LinkedHashMap<>();

  /**
   * For each file, by the paths that it is known under, the last change of each process since the
   * file was read. The sources' threads add to it.
   */
  private final Map<String, Map<Integer, Event>> changes = new HashMap<>();

  /**
   * A file as it was last read.
   *
   * @param realPath what the path resolved to at that time
   * @param modified its mtime, in microseconds
   * @param whyNoDiff why its lines cannot be compared, if they cannot
   */
  private record Snapshot(
      String realPath, long modified, List<String> lines, @Nullable String whyNoDiff) {}

  /**
   * Reads the files, which are given by absolute paths. Anything but a regular file counts as
   * empty.
   */
  public Differ(List<String> paths) {
    for (String path : paths) {
      Snapshot snapshot = read(path);
      snapshots.put(path, snapshot);
      takeChanges(path, snapshot, snapshot);
    }
  }

  /** Notes who has changed a file. Call this for each event, as soon as its source reports it. */
  public void note(Event event) {
    boolean isRename = event.op() == Operation.RENAME;
    if (!event.failed() && (event.isWrite() || isRename || event.op() == Operation.TRUNCATE)) {
      synchronized (changes) {
        Map<Integer, Event> byPid = changes.get(isRename ? event.to() : event.path());
        int pid = event.caller().pid();
        if (byPid != null && (byPid.size() < MAX_WRITERS || byPid.containsKey(pid))) {
          byPid.put(pid, event);
        }
      }
    }
  }

  /**
   * Returns the event with a diff added to its action, for each named file that the action changed.
   */
  public Event addDiff(Event event) {
    Action action = event.action();
    if (action == null || !action.kind().changesContent()) {
      return event;
    }
    List<String> diff = new ArrayList<>();
    for (Map.Entry<String, Snapshot> entry : snapshots.entrySet()) {
      Snapshot before = entry.getValue();
      if (Stream.of(entry.getKey(), before.realPath(), Fd.realPathOf(entry.getKey()))
          .anyMatch(path -> path.equals(action.path()) || path.equals(event.to()))) {
        Snapshot after = read(entry.getKey());
        entry.setValue(after);
        String doubt = doubtOf(event, takeChanges(entry.getKey(), before, after), after);
        diff.addAll(compare(entry.getKey(), before, after, doubt));
      }
    }
    return event.withAction(action.withDiff(diff), event.effect());
  }

  /** Returns the changes that were noted for a file, and starts a new list. */
  private List<Event> takeChanges(String path, Snapshot before, Snapshot after) {
    synchronized (changes) {
      Map<Integer, Event> byPid = changes.computeIfAbsent(path, unused -> new LinkedHashMap<>());
      List<Event> taken = List.copyOf(byPid.values());
      byPid.clear();
      changes.remove(before.realPath());
      changes.put(path, byPid);
      changes.put(after.realPath(), byPid);
      return taken;
    }
  }

  /**
   * Says why a diff may hold lines that are not the action's, or returns null. The file is read
   * after the action, and so shows all that was written until then.
   */
  private static @Nullable String doubtOf(Event action, List<Event> changes, Snapshot now) {
    List<String> others =
        changes.stream()
            .map(Event::caller)
            .filter(caller -> caller.pid() != action.caller().pid())
            .map(Chain::nameWithPid)
            .toList();
    if (!others.isEmpty()) {
      return "others wrote too, and some of these lines may be theirs: "
          + String.join(", ", others);
    }
    boolean isUnreported =
        Math.abs(Event.now() - now.modified()) < REPORT_MICROS
            && changes.stream().allMatch(change -> change.micros() < now.modified());
    return isUnreported
        ? "the file is still changing, and the last lines may be another process's"
        : null;
  }

  private static List<String> compare(
      String path, Snapshot before, Snapshot after, @Nullable String doubt) {
    String whyNoDiff = after.whyNoDiff() != null ? after.whyNoDiff() : before.whyNoDiff();
    if (whyNoDiff != null) {
      return List.of("no diff: " + whyNoDiff);
    }
    Patch<String> patch =
        DiffUtils.diff(before.lines(), after.lines(), new MyersDiffWithLinearSpace<>());
    if (patch.getDeltas().isEmpty()) {
      return List.of("no diff: the content is the same");
    }
    List<String> lines =
        removalsFirst(
            UnifiedDiffUtils.generateUnifiedDiff(path, path, before.lines(), patch, CONTEXT));
    if (doubt != null) {
      lines.add(0, "note: " + doubt);
    }
    return lines;
  }

  /**
   * Puts the removed lines of each change before the added lines, as people expect. The
   * linear-space Myers algorithm gives them in any order.
   */
  private static List<String> removalsFirst(List<String> diff) {
    List<String> sorted = new ArrayList<>();
    List<String> added = new ArrayList<>();
    for (String line : diff) {
      if (!line.startsWith("+") && !line.startsWith("-")) {
        sorted.addAll(added);
        added.clear();
      }
      (line.startsWith("+") ? added : sorted)
          .add(line.startsWith("@@") ? startingAtZeroIfEmpty(line) : line);
    }
    sorted.addAll(added);
    return sorted;
  }

  /**
   * Corrects the hunk header for an empty file, for which patch(1) expects line 0. With context
   * lines, only an empty file gives a range of no lines.
   */
  private static String startingAtZeroIfEmpty(String header) {
    return header.replace("-1,0 ", "-0,0 ").replace("+1,0 ", "+0,0 ");
  }

  private static Snapshot read(String path) {
    // Check the type through O_PATH first, since opening a device or a FIFO can have side effects.
    try (Fd pathFd = Fd.CWD.open(path, Flags.O_PATH)) {
      if (!pathFd.stat().isRegular()) {
        return new Snapshot(pathFd.path(), 0, List.of(), null);
      }
      try (Fd file = pathFd.reopenNoatime()) {
        byte[] content = Io.readAll(file, MAX_BYTES + 1);
        return parse(pathFd.path(), FullStat.of(file).modified().micros(), content);
      }
    } catch (ErrnoException e) {
      return new Snapshot(
          path, 0, List.of(), e.isMissing() ? null : "cannot read it: " + e.getMessage());
    }
  }

  private static Snapshot parse(String realPath, long modified, byte[] content) {
    String text = Names.decode(content);
    if (text.indexOf('\0') >= 0) {
      return new Snapshot(realPath, modified, List.of(), "binary file");
    }
    List<String> lines = new ArrayList<>(List.of(text.split("\n", -1)));
    if (lines.get(lines.size() - 1).isEmpty()) {
      lines.remove(lines.size() - 1);
    } else {
      lines.add("(no newline at the end)");
    }
    boolean fits = content.length <= MAX_BYTES && lines.size() <= MAX_LINES;
    return fits
        ? new Snapshot(realPath, modified, lines, null)
        : new Snapshot(
            realPath, modified, List.of(), "over 1 MiB or " + Amounts.count(MAX_LINES, "line"));
  }
}
