package whofs.action;

import com.github.difflib.DiffUtils;
import com.github.difflib.UnifiedDiffUtils;
import com.github.difflib.algorithm.myers.MyersDiffWithLinearSpace;
import com.github.difflib.patch.Patch;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import whofs.event.Action;
import whofs.event.Event;
import whofs.linux.ErrnoException;
import whofs.linux.Fd;
import whofs.linux.Flags;
import whofs.linux.Io;
import whofs.text.Amounts;
import whofs.text.Names;

/** Keeps a copy of each named text file, to show as a diff how an action has changed it. */
public final class Differ {
  static final int MAX_BYTES = 1 << 20;
  static final int MAX_LINES = 10_000;
  private static final int CONTEXT = 3;

  private final Map<String, Snapshot> snapshots = new LinkedHashMap<>();

  /**
   * A file as it was last read.
   *
   * @param realPath what the path resolved to at that time
   * @param whyNoDiff why its lines cannot be compared, if they cannot
   */
  private record Snapshot(String realPath, List<String> lines, @Nullable String whyNoDiff) {}

  /**
   * Reads the files, which are given by absolute paths. Anything but a regular file counts as
   * empty.
   */
  public Differ(List<String> paths) {
    paths.forEach(path -> snapshots.put(path, read(path)));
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
        entry.setValue(read(entry.getKey()));
        diff.addAll(compare(entry.getKey(), before, entry.getValue()));
      }
    }
    return event.withAction(
        new Action(action.kind(), action.path(), action.bytes(), action.times(), diff),
        event.effect());
  }

  private static List<String> compare(String path, Snapshot before, Snapshot after) {
    String whyNoDiff = after.whyNoDiff() != null ? after.whyNoDiff() : before.whyNoDiff();
    if (whyNoDiff != null) {
      return List.of("no diff: " + whyNoDiff);
    }
    Patch<String> patch =
        DiffUtils.diff(before.lines(), after.lines(), new MyersDiffWithLinearSpace<>());
    return patch.getDeltas().isEmpty()
        ? List.of("no diff: the content is the same")
        : removalsFirst(
            UnifiedDiffUtils.generateUnifiedDiff(path, path, before.lines(), patch, CONTEXT));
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
        return new Snapshot(pathFd.path(), List.of(), null);
      }
      try (Fd file = pathFd.reopenNoatime()) {
        return parse(pathFd.path(), Io.readAll(file, MAX_BYTES + 1));
      }
    } catch (ErrnoException e) {
      return new Snapshot(
          path, List.of(), e.isMissing() ? null : "cannot read it: " + e.getMessage());
    }
  }

  private static Snapshot parse(String realPath, byte[] content) {
    String text = Names.decode(content);
    if (text.indexOf('\0') >= 0) {
      return new Snapshot(realPath, List.of(), "binary file");
    }
    List<String> lines = new ArrayList<>(List.of(text.split("\n", -1)));
    if (lines.get(lines.size() - 1).isEmpty()) {
      lines.remove(lines.size() - 1);
    } else {
      lines.add("(no newline at the end)");
    }
    boolean fits = content.length <= MAX_BYTES && lines.size() <= MAX_LINES;
    return fits
        ? new Snapshot(realPath, lines, null)
        : new Snapshot(realPath, List.of(), "over 1 MiB or " + Amounts.count(MAX_LINES, "line"));
  }
}
